"""The evolution against exact solutions, convergence, and its other formulation. `-raP` shows the figures."""

import re

import numpy as np
import pytest
from conftest import slow
from imexbh import _series as series
from runs import SMALL, evolve, scattered

PULSE = """
spacetime: {pulse: {amplitude: 0.1, radius: 15, width: 4}}
domain: {inner_radius: 1.9, outer_radius: 41.9, shells: 4, lmax: 6}
time: {end: 15}
output: {every: 15, horizon_every: never}
"""


@pytest.mark.slow
def test_the_papers_case_ends_in_long_steps_and_its_constraints_do_not_grow(tmp_path):
    run = evolve(tmp_path / "run", "perturbed", ranks=2, timeout=900)
    steps, constraints = run.table("Steps"), run.table("Constraints")
    quiet = constraints["SqrtConstraintEnergy"][constraints.time >= 400]
    print(
        f"steps past 50 from t = {steps.time[steps['StepSize'] <= 50][-2]:.0f}; constraints {quiet[[0, -1]]}"
    )
    assert "warning" not in run.log and run.summary["final_time"] == 2000
    assert steps["StepSize"][steps.time > 1200][:-1].min() > 50
    # They are down to rounding by then.
    assert quiet[-1] < quiet[0] and quiet.max() < 1e-13


def test_constraints_fall_exponentially_with_radial_points(tmp_path):
    sets = {"time.end": 30, "output.every": 30, "time.step": 0.25}
    runs = [evolve(tmp_path / str(n), PULSE, sets | {"domain.radial_points": n}) for n in (9, 13, 17, 21)]
    norms = np.array([run.table("Constraints")["SqrtConstraintEnergy"] for run in runs])
    print("at t = 0 and 30, for 9, 13, 17 and 21 points:", norms.T, sep="\n")
    assert np.all(norms[1:] < norms[:-1] / 8) and np.all(norms[-1] < 3e-10)


@pytest.mark.parametrize("boundary", ["constraint-preserving", slow("frozen"), slow("dirichlet")])
def test_imex_and_explicit_shells_give_the_same_metric(boundary, tmp_path):
    # The boundary is close enough for what it reflects to fill much of the domain.
    sets = {"domain.radial_points": 21, "domain.outer_radius": 31.9, "domain.shells": 3, "domain.lmax": 4}
    sets |= {"equations.outer_boundary": boundary, "time.step": 0.0625}
    points = scattered(1.9, 31.9)
    imex, explicit, still = (
        evolve(tmp_path / str(i), PULSE, sets | more).sample(points)[:, :10]
        for i, more in enumerate([{}, {"time.stepper": "dp5"}, {"spacetime.pulse": None, "time.end": 0}])
    )
    difference = np.abs(imex - explicit).max() / np.abs(explicit - still).max()
    print(f"difference over perturbation: {difference:.1e}")
    assert difference < 1e-4


@pytest.mark.parametrize("step", [slow(1), slow(8), 128])
def test_an_off_centre_hole_stays_put_at_any_step(step, tmp_path):
    run = evolve(tmp_path / "run", "paper/stability-defaults", {"time.step": step})
    error = run.table("Error")
    print(f"greatest error {error['MaxError'].max():.1e}, in the mean {error['L1Error'].max():.1e}")
    assert error.time[-1] == 10000 and run.summary["rejected_steps"] == 0
    assert 1e-12 < error["MaxError"].max() < 1e-8


def test_sample_gives_kerr_schild_on_boundaries_and_on_the_axis(tmp_path):
    text = "spacetime: {mass: 1.5}\ndomain: {edges: [2.8, 6, 12], radial_points: 21, lmax: 3}\ntime: {end: 3}"
    points = np.array([[0, 0, 2.8], [0, 0, -6], [12, 0, 0], [3, -4, 5], [0, 6, 0]], float)

    def metric(x):
        r = np.linalg.norm(x)
        null = np.r_[1, x / r]
        return (np.diag([-1.0, 1, 1, 1]) + 3 / r * np.outer(null, null))[np.triu_indices(4)]

    for x, found in zip(points, evolve(tmp_path / "run", text).sample(points), strict=True):
        phi = np.array([(metric(x + 1e-5 * e) - metric(x - 1e-5 * e)) / 2e-5 for e in np.eye(3)])
        h = 3 / np.linalg.norm(x)
        pi = h / np.sqrt(1 + h) * (x / np.linalg.norm(x)) @ phi
        np.testing.assert_allclose(found, np.r_[metric(x), pi, phi.ravel()], atol=1e-8)


def krylov_iterations(folder, shells, step, pulse):
    """The most iterations that GMRES takes to gain a factor 1e-8, over the solves of the first steps."""
    sets = {
        "domain.shells": shells,
        "domain.outer_radius": 1.9 + 10 * shells,
        "domain.lmax": 4,
        "time.step": step,
    }
    # Without a pulse, a scaled first guess leaves the solver something to do.
    sets |= (
        {"time.end": 20}
        if pulse
        else {"spacetime.pulse": None, "solver.guess_scale": 1.00001, "time.end": step}
    )
    printed = evolve(
        folder, PULSE, sets, "--", "-ksp_rtol", "1e-8", "-ksp_converged_reason", timeout=600
    ).printed
    counts = re.findall(r"converged due to CONVERGED_RTOL iterations (\d+)", printed)
    assert len(counts) >= 5 and "DIVERGED" not in printed
    return max(map(int, counts))


@pytest.mark.parametrize("shells", [1, 4, 16, slow(64)])
def test_gmres_needs_two_iterations_about_an_undisturbed_hole(shells, tmp_path):
    counts = [krylov_iterations(tmp_path / f"{i}", shells, dt, False) for i, dt in enumerate([0.1, 10, 1000])]
    print(counts)
    assert max(counts) <= 2


@pytest.mark.parametrize("shells", [1, slow(4), slow(64)])
def test_gmres_needs_four_iterations_with_the_pulse(shells, tmp_path):
    counts = [krylov_iterations(tmp_path / f"{i}", shells, dt, True) for i, dt in enumerate([0.5, 2])]
    print(counts)
    assert max(counts) <= 4


def test_a_weak_wave_is_resolved_as_well_as_a_strong_one(tmp_path):
    runs = [
        evolve(tmp_path / str(a), SMALL, {"spacetime.pulse.amplitude": a, "time.end": 20})
        for a in (1e-2, 1e-4)
    ]
    strong, weak = (series.spheres(run.folder)[0].modes[2, 1] for run in runs)
    assert np.linalg.norm(100 * weak - strong) < 2e-3 * np.linalg.norm(strong)


@pytest.mark.parametrize("stepper", [slow("ark4"), "radau13"])
def test_a_tight_tolerance_is_met_on_a_coarse_grid(stepper, tmp_path):
    sets = {
        "time.end": 0.5,
        "time.tolerance": 1e-9,
        "time.absolute_tolerance": 1e-13,
        "time.stepper": stepper,
    }
    run, fine = (evolve(tmp_path / str(dt), SMALL, sets | {"time.step": dt}) for dt in (None, 1 / 256))
    points = scattered(1.9, 25)
    assert (
        np.abs(run.sample(points) - fine.sample(points))[:, :10].max() < 1e-10 and run.summary["steps"] < 100
    )


def test_a_failed_solve_is_retried_in_smaller_steps(tmp_path):
    sets = {
        "time.step": 6,
        "solver.method": "newton-krylov",
        "solver.max_iterations": 1,
        "solver.tolerance": 1e-4,
    }
    run = evolve(tmp_path / "run", SMALL, sets)
    assert "retried in smaller ones" in run.log
    assert run.summary["rejected_steps"] > 0 and run.summary["final_time"] == 6


@pytest.mark.parametrize("stepper", ["radau5", "dp5"])
def test_one_hemisphere_gives_a_symmetric_runs_constraints(stepper, tmp_path):
    text = """
    spacetime: {spin: [0.2, 0.1, 0.3], pulse: {amplitude: 0.02, radius: 7, width: 3, m: 1}}
    domain: {edges: [1.8, 5, 16], radial_points: 13, lmax: [5, 4]}
    time: {end: 0.1, step: 0.025}
    """
    sets = {"time.stepper": stepper}
    half = evolve(tmp_path / "half", text, sets).table("Constraints").rows
    whole = (
        evolve(tmp_path / "whole", text, sets | {"domain.center": [0, 0, 1e-13]}).table("Constraints").rows
    )
    np.testing.assert_allclose(half, whole, rtol=1e-6, atol=1e-12)
