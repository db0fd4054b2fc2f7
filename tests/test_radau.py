"""Radau IIA on the full equations, and an lmax for each shell. `-raP` shows the figures."""

import os

import numpy as np
import pytest
from conftest import imexbh, slow
from runs import SMALL, evolve, scattered, source

POINTS = scattered(1.9, 25)
WAVE = """
spacetime: {pulse: {amplitude: 0.1, radius: 15, width: 4}}
domain: {edges: [1.9, 8, 20, 32], lmax: 2}
time: {end: 16}
output: {every: 16, horizon_every: never}
"""
RAGGED = {"domain.lmax": [5, 3, 4, 4, 2, 3, 2], "output.wave_lmax": 2}


def test_errors_fall_with_the_step_and_with_the_order(tmp_path):
    def fields(stepper, step):
        sets = {"time.stepper": stepper, "time.step": step, "solver.tolerance": 1e-10}
        return evolve(tmp_path / f"{stepper}-{step}", WAVE, sets).sample(POINTS)[:, :10]

    exact = fields("radau13", 0.5)
    size = np.abs(
        exact - evolve(tmp_path / "still", WAVE, {"spacetime.pulse": None}).sample(POINTS)[:, :10]
    ).max()
    errors = {
        stepper: [np.abs(fields(stepper, step) - exact).max() / size for step in steps]
        for stepper, steps in {"radau5": [2, 1, 0.5], "radau9": [4, 2, 1], "radau13": [8, 4, 2]}.items()
    }
    print(errors)
    for stepper, gain in ("radau5", 20), ("radau9", 50), ("radau13", 50):
        assert (
            errors[stepper][0] > gain * errors[stepper][1] > gain**2 * errors[stepper][2]
            or errors[stepper][2] < 3e-7
        )
    assert errors["radau13"][2] < errors["radau9"][1] < errors["radau5"][0]


@pytest.mark.parametrize("lmax", [3, [4, 2, 3]], ids=str)
@pytest.mark.parametrize("step", [slow(0.5), 8, 128])
def test_nothing_grows_at_any_step(step, lmax, tmp_path):
    sets = {
        "time.stepper": "radau9",
        "time.step": step,
        "time.end": max(2000, 100 * step),
        "domain.lmax": lmax,
    }
    sets |= {"domain.radial_points": 13, "output.every": 64}
    norms = evolve(tmp_path / "run", WAVE, sets, timeout=600).table("Constraints")["SqrtConstraintEnergy"]
    print(f"constraints at the middle and the end: {norms[[len(norms) // 2, -1]]}")
    assert norms[-1] < max(1.05 * norms[len(norms) // 2], 1e-13) and norms[-1] < 1e-3 * norms.max()


@pytest.mark.parametrize(
    "sets", [{}, {"time.stepper": "dp5"}, {"time.explicit_beyond": 7}, {"time.explicit_beyond": 4}], ids=str
)
def test_no_mode_grows_where_the_degrees_change(sets, tmp_path):
    sets = sets | {
        "domain.edges": [1.9, 4, 7, 14, 25],
        "domain.radial_points": 11,
        "domain.lmax": [5, 2, 4, 3],
    }
    sets |= {"output.wave_radii": []}
    text = imexbh("spectrum", source(tmp_path / "hole", SMALL), "--degree", "3,4,5", sets=sets).stdout
    assert max(float(row.split(",")[2]) for row in text.splitlines()[1:]) < 0


@pytest.mark.parametrize(
    "sets",
    [{}, {"time.stepper": "dp5", "time.step": 1 / 32}, {"time.explicit_beyond": 13, "time.step": 1 / 16}],
    ids=str,
)
def test_degrees_that_hold_nothing_can_go_on_any_ranks(sets, tmp_path):
    sets = sets | {"time.end": 1, "spacetime.pulse.amplitude": 1e-4}
    full = evolve(tmp_path / "full", SMALL, sets).sample(POINTS)
    alone, *shared = (evolve(tmp_path / str(n), SMALL, sets | RAGGED, ranks=n) for n in (1, 2, 3))
    assert max(np.abs(run.sample(POINTS) - alone.sample(POINTS)).max() for run in shared) < 1e-11
    # What is dropped is of second order in a wave of 1e-6.
    assert np.abs(alone.sample(POINTS) - full).max() < 1e-10
    assert "volume.pvd" in imexbh("export", alone.folder).stdout


def test_auto_records_its_degrees_and_its_stepper(tmp_path):
    run = evolve(
        tmp_path / "run", SMALL, {"domain.lmax": "auto", "spacetime.spin": [0, 0, 0.3], "time.end": 0}
    )
    stored = (run.folder / "input.yaml").read_text()
    assert "stepper: radau13" in stored and "lmax: [" in stored
    assert "stepper: ark4" in imexbh("validate", source(run.folder, SMALL), sets={"time.step": 1}).stdout
    sets = {"time.stepper": "radau9", "time.explicit_beyond": 7}
    assert "has none" in imexbh("validate", source(run.folder, SMALL), sets=sets, status=2).stderr


def test_the_debug_log_tells_why_each_step_method_and_factorization_was_chosen(tmp_path):
    sets = {"spacetime.pulse.amplitude": 8, "domain.edges": [1.3, 4, 7, 10, 13, 16, 20, 25], "time.end": 6}
    run = evolve(tmp_path / "run", SMALL, sets, env=os.environ | {"IMEXBH_LOG": "debug"})
    summary = run.summary
    assert run.log.count(": trying ") == summary["steps"] + summary["rejected_steps"]
    assert run.log.count("factoring the preconditioner, since") >= summary["factorizations"]
    assert run.log.count(" has converged: ") >= summary["steps"]
    assert "Chord gives way to Anderson, since" in run.log
