"""`imexbh spectrum` against an independent model.

data/slow-modes.csv holds the least damped modes of scripts/linear.py on the same radial grids.
`scripts/fit modes` makes it.
"""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from conftest import imexbh
from runs import source

ONE_SHELL = "domain: {edges: [1.9, 11.9], radial_points: 15, lmax: 5}\ntime: {end: 1}"
THREE = {"domain.edges": [1.9, 6, 18, 42], "domain.radial_points": 13}
PAPER = {"equations.gamma0": 1, "equations.viscosity": 0}
CASES = {
    "defaults": {},
    "dirichlet": PAPER | {"equations.outer_boundary": "dirichlet"},
    "frozen": PAPER | {"equations.outer_boundary": "frozen"},
    "joined": THREE,
    "explicit": THREE | {"time.stepper": "dp5"},
    "split": THREE | {"time.explicit_beyond": 6},
}


def modes(rows):
    found = {}
    for row in rows:
        found.setdefault((row["l"], row["parity"]), []).append(
            complex(float(row["growth"]), float(row["frequency"]))
        )
    return {key: np.array(rates) for key, rates in found.items()}


def spectrum(folder, sets, degrees):
    text = imexbh("spectrum", source(folder / "hole", ONE_SHELL), "--degree", degrees, sets=sets).stdout
    return modes(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("case", CASES)
def test_the_slow_modes_are_those_of_the_model(case, tmp_path):
    with (Path(__file__).parent / "data" / "slow-modes.csv").open() as file:
        expected = modes(row for row in csv.DictReader(file) if row["case"] == case)
    found = spectrum(tmp_path, CASES[case], "0,1,2,3")
    worst = max(np.abs(found[key] - rate).min() for key, rates in expected.items() for rate in rates)
    growth = max(rates.real.max() for rates in found.values())
    print(f"greatest difference {worst:.1e}, fastest growth {growth:.1e}")
    assert worst < 1e-8
    assert growth == pytest.approx({"dirichlet": 6.1e-3, "frozen": 5.3e-2}.get(case, 0), rel=0.02, abs=1e-9)


@pytest.mark.parametrize("edges", [[1.9, 11.9], [1.9, 8, 25, 70, 161.9]], ids=str)
def test_nothing_grows_with_the_defaults(edges, tmp_path):
    found = spectrum(tmp_path, {"domain.edges": edges, "domain.lmax": 11}, "0,1,2,3,4,5,8,11")
    growth = max(rates.real.max() for rates in found.values())
    print(f"fastest growth {growth:.1e}")
    assert growth < 1e-9


def test_a_hole_with_spin_is_refused(tmp_path):
    sets = {"spacetime.spin": [0, 0, 0.1]}
    result = imexbh("spectrum", source(tmp_path / "hole", ONE_SHELL), "--degree", 2, sets=sets, status=2)
    assert "without spin" in result.stderr
