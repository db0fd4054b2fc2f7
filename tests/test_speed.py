"""The counts that speed rests on. Times are for scripts/benchmark."""

import json

import numpy as np
import pytest
import series
from conftest import imexbh
from runs import SMALL, evolve

# The radial grid of the paper's case. Its wave and its steps hardly depend on lmax.
COARSE = {"domain.lmax": 3, "output.horizon_every": "never", "output.wave_lmax": 2}


def test_the_default_gets_the_papers_wave_to_a_thousandth_in_few_steps(tmp_path):
    default = evolve(tmp_path / "default", "perturbed", COARSE, ranks=2)
    fine = evolve(tmp_path / "fine", "perturbed", COARSE | {"time.tolerance": 1e-7, "time.end": 260}, ranks=2)
    wave, exact = (series.spheres(run.folder)[-1].modes[2, 2][:261] for run in (default, fine))
    assert np.linalg.norm(wave - exact) < 1e-3 * np.linalg.norm(exact)
    counts = default.summary
    assert counts["steps"] < 450 and counts["rejected_steps"] < 5 and counts["factorizations"] < 40
    assert counts["rhs_evaluations"] < 1.15 * counts["implicit_solves"] < 1.15 * 5.1 * counts["steps"]
    assert counts["krylov_iterations"] < 1.15 * counts["implicit_solves"]


def test_dp5_steps_at_its_stability_limit(tmp_path):
    run = evolve(tmp_path / "run", "perturbed", COARSE | {"time.stepper": "dp5", "time.end": 20}, ranks=2)
    # An independent linear model of this grid has its limit at 0.18.
    assert np.median(run.table("Steps")["StepSize"]) == pytest.approx(0.18, rel=0.05)
    counts = run.summary
    assert counts["rejected_steps"] < 5
    assert counts["rhs_evaluations"] == 1 + 6 * (counts["steps"] + counts["rejected_steps"])


@pytest.mark.parametrize(
    ("stepper", "solves"), [("ark4", 5), ("glo-sisdc3", 8), ("grr-sisdc2", 6), ("dp5", 0)]
)
def test_further_steps_allocate_no_array_and_factor_nothing(stepper, solves, tmp_path):
    sets = {"time.stepper": stepper, "time.step": 1 / 32, "domain.lmax": 7}
    short, long = (
        evolve(tmp_path / str(n), SMALL, sets | {"time.end": n / 32}, ranks=2).summary for n in (2, 8)
    )
    assert long["in_steps"]["large_allocations"] == short["in_steps"]["large_allocations"]
    assert long["factorizations"] == short["factorizations"] and long["implicit_solves"] == 8 * solves


def test_bench_reports_every_part_for_every_size():
    report = json.loads(imexbh("bench", "--json").stdout)
    assert [(size["radial_points"], size["lmax"]) for size in report["sizes"]] == [
        (17, 11),
        (25, 17),
        (33, 23),
    ]
    for key in (
        "explicit_rhs",
        "imex_rhs",
        "transforms",
        "jacobian_product",
        "preconditioner_setup",
        "preconditioner_apply",
    ):
        assert report[f"{key}_ns_per_point"] == report["sizes"][0][f"{key}_ns_per_point"] > 0
    assert report["fma_peak_gflops"] > 0
