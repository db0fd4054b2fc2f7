"""A hole in a tide, against theory. `-raP` shows the figures."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from conftest import ROOT, command, execute, imexbh, slow
from imexbh import _series as series
from runs import Run, assert_same_series, evolve, resume_copy, scattered, source

TIDE = """
spacetime: {coordinates: spherical-kerr-schild, tide: {strength: 1e-4, turn_on: 500}}
domain: {outer_radius: 16, shells: 3, spacing: geometric, lmax: 6}
time: {end: 1500}
"""
QUICK = {
    "spacetime.tide.frequency": 0.025,
    "spacetime.tide.turn_on": 60,
    "domain.lmax": 4,
    "domain.radial_points": 13,
}


def horizon(run, name):
    return series.read(run.folder / "Horizons.h5")[f"AhA.dir/{name}.dat"].rows


def rate(rows, start):
    late = rows[rows[:, 0] >= start]
    return np.polyfit(late[:, 0], late[:, 1:], 1)[0]


@pytest.mark.parametrize(("outer", "strength", "mass"), [(16, 1e-4, 1), (30, 5e-5, 1), (16, 1e-6, 50)])
def test_the_curvature_spans_six_times_the_strength(outer, strength, mass, tmp_path):
    strength /= mass**2
    sets = {"domain.outer_radius": outer * mass, "spacetime.tide.strength": strength, "spacetime.mass": mass}
    run = evolve(
        tmp_path / "run", TIDE, sets | {"spacetime.tide.turn_on": 500 * mass, "time.end": 1500 * mass}
    )
    span = np.diff(horizon(run, "RicciScalar")[-1, 1:])[0] / (6 * strength)
    print(f"span over 6 E: {span:.4f}")
    assert span == pytest.approx(1, abs=5e-3) and run.summary["warnings"] == []
    np.testing.assert_allclose(
        horizon(run, "TidalMoments")[-1, 1:] / strength, [-2, 0, 0, 1, 0, 1], atol=0.03
    )
    assert np.abs(horizon(run, "CoordCenterInertial")[:, 1:]).max() < 1e-12 * mass


@pytest.mark.parametrize(
    ("strength", "frequency"), [slow(1e-4, 0.01), slow(5e-5, 0.01), (1e-4, -0.02), slow(5e-5, 0.02)]
)
def test_a_circling_tide_spins_the_hole_up_and_heats_it(strength, frequency, tmp_path):
    sets = {"spacetime.tide.strength": strength, "spacetime.tide.frequency": frequency, "time.end": 3e4}
    run = evolve(tmp_path / "run", TIDE, sets)
    # Poisson (2004).
    torque = 32 / 5 * strength**2 * frequency
    spin_up = rate(horizon(run, "DimensionfulInertialSpin"), 3000)[2] / torque
    heating = rate(horizon(run, "ChristodoulouMass"), 3000)[0] / (torque * frequency)
    print(f"over theory: spin-up {spin_up:.4f}, heating {heating:.4f}")
    assert rate(run.table("AngularMomentum").rows, 3000)[2] / torque == pytest.approx(spin_up, rel=0.05)
    assert (spin_up, heating) == pytest.approx((1, 1), abs=0.01)


LEAN = {"domain.lmax": "auto", "domain.radial_points": 13, "spacetime.tide.frequency": 0.01}


def drift(run, start=700):
    return np.array(
        [rate(horizon(run, name), start)[-1] for name in ("ChristodoulouMass", "DimensionfulInertialSpin")]
    )


@pytest.mark.parametrize(
    "sets",
    [
        {"time.frame": "inertial"},
        slow({"spacetime.spin": [0.002, 0, 0]}),
        slow({"time.frame": "inertial", "spacetime.tide.frequency": -0.025, "spacetime.tide.strength": 3e-5}),
        slow({"time.frame": "inertial", "spacetime.spin": [0, 0, 0.3]}),
        slow({"domain.outer_radius": 30, "domain.shells": 4}),
    ],
    ids=str,
)
def test_the_rates_are_the_same_in_either_frame_and_on_the_degrees_of_auto(sets, tmp_path):
    run = evolve(tmp_path / "run", TIDE, LEAN | sets, timeout=900)
    spin = [0, 0, sets.get("spacetime.spin", [0])[-1]]
    steady = {
        "time.frame": "corotating",
        "spacetime.spin": spin,
        "domain.lmax": 12 if "domain.shells" in sets else 8,
    }
    ratios = drift(run) / drift(evolve(tmp_path / "steady", TIDE, LEAN | sets | steady, timeout=900))
    print(f"heating and torque over those of the corotating run: {ratios}")
    assert ratios == pytest.approx(1, abs=0.02) and run.summary["warnings"] == []


@pytest.mark.parametrize("frequency", [slow(-0.01), 0.005, 0.02])
def test_the_torque_changes_its_sign_at_the_horizons_frequency(frequency, tmp_path):
    spin, root = 0.04, np.sqrt(1 - 0.04**2)
    run = evolve(
        tmp_path / "run", TIDE, LEAN | {"spacetime.spin": [0, 0, spin], "spacetime.tide.frequency": frequency}
    )
    # Poisson (2004), which leaves out terms of relative order w.
    torque = 3.2e-8 * (1 + root) * (1 + 3 * spin**2) * (frequency - spin / (2 + 2 * root))
    found = drift(run)[1] / torque
    print(f"torque over theory: {found:.4f}")
    assert found == pytest.approx(1, abs=0.005 + 2 * abs(frequency))


def test_a_strong_tide_takes_few_steps_for_1600_orbits(tmp_path):
    run = evolve(tmp_path / "run", TIDE, LEAN | {"spacetime.tide.turn_on": 2000, "time.end": 1e6})
    print({key: run.summary[key] for key in ("steps", "rhs_evaluations")})
    assert run.summary["steps"] < 50 and run.summary["rhs_evaluations"] < 2500
    # The horizon comes to turn at J/4, so the lag falls.
    lag = 0.01 - horizon(run, "DimensionfulInertialSpin")[:, 3].mean() / 4
    assert drift(run, 1e4) == pytest.approx([6.4e-10 * lag, 6.4e-8 * lag], rel=0.01, abs=0)
    assert horizon(run, "Fluxes")[2:, [1, 4]].mean(axis=0) == pytest.approx(drift(run, 1e4), rel=0.01, abs=0)
    assert run.summary["warnings"] == []


@pytest.mark.parametrize("spin", [0, 0.7])
def test_the_fluxes_of_a_real_orbit_are_those_of_theory(spin, tmp_path):
    run = evolve(tmp_path / "run", "tide", {"spacetime.spin": [0, 0, spin]})
    strength, frequency, root = 100 / 2000**3, np.sqrt(101 / 2000**3), np.sqrt(1 - spin**2)
    # Poisson (2004).
    torque = 3.2 * (1 + root) * (1 + 3 * spin**2) * strength**2 * (frequency - spin / (2 + 2 * root))
    heating, *torques = horizon(run, "Fluxes")[-1, 1:] / [torque * frequency, *[torque] * 3]
    print(f"over theory: torque {torques[2]:.5f}, heating {heating:.5f}; {run.summary['steps']} steps")
    assert torques == pytest.approx([0, 0, 1], abs=0.01 if spin else 3e-4) and run.summary["warnings"] == []
    assert heating == pytest.approx(torques[2], abs=1e-3 if spin else 3e-4)
    assert run.summary["steps"] < 50
    execute([sys.executable, ROOT / "scripts" / "plot", run.folder, "--output", tmp_path / "page.svg"])
    assert "Torque, from the flux" in (tmp_path / "page.svg").read_text()


def test_a_weak_pulse_is_resolved_as_well_inside_a_tide(tmp_path):
    text = """
spacetime: {pulse: {m: 1, strain: 1e-6}}
domain: {outer_radius: 52, shells: 5, lmax: 3}
time: {end: 80, tolerance: 5e-6}
output: {wave_radii: [35], constraints_every: 80, horizon_every: never}
"""
    inside, alone = (
        series.spheres(evolve(tmp_path / str(i), text, sets).folder)[0].modes[2, 1]
        for i, sets in enumerate(
            [{"spacetime.tide": "{strength: 1e-5, frequency: 0.003}"}, {"time.tolerance": 1e-7}]
        )
    )
    error = np.abs(inside - alone).max() / np.abs(alone).max()
    print(f"difference over the peak: {error:.1e}")
    assert error < 1e-3


@pytest.mark.parametrize("spin", [0.3, *(slow(spin) for spin in (0.7, 0.9))])
def test_a_static_tide_spins_the_hole_down(spin, tmp_path):
    sets = {"spacetime.spin": [0, 0, spin], "domain.lmax": "auto", "time.end": 3000, "time.tolerance": 1e-5}
    run = evolve(tmp_path / "run", TIDE, sets, timeout=1800)
    # Hawking and Hartle (1972).
    found = rate(horizon(run, "DimensionfulInertialSpin"), 1000)[2] / (-1.6e-8 * spin * (1 + 3 * spin**2))
    print(f"spin-down over theory: {found:.4f}")
    assert found == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_a_tilted_spin_precesses(tmp_path):
    sets = {"spacetime.spin": [0.3, 0, 0.4], "spacetime.tide.strength": 1e-6, "time.end": 3000}
    grid = {"outer_radius": 48, "shells": 4, "lmax": [5, 4, 4, 4], "radial_points": 13}
    sets |= {f"domain.{key}": value for key, value in grid.items()}
    run = evolve(tmp_path / "run", TIDE, sets | {"time.tolerance": 1e-4}, timeout=1800)
    # Thorne and Hartle (1985): about n = x, at the rate 3 E χ (s·n).
    far, near = (
        rate(rows, 1000)[1] / (-3e-6 * 0.3 * 0.4)
        for rows in (run.table("AngularMomentum").rows, horizon(run, "chiInertial"))
    )
    print(f"precession over theory: {far:.4f} at the boundary, {near:.4f} on the horizon")
    assert far == pytest.approx(1, abs=0.05)


def test_the_frames_and_the_steppers_agree_over_three_orbits(tmp_path):
    sets, points = (
        QUICK | {"spacetime.tide.strength": 1e-5, "time.end": 760, "output.wave_radii": [12]},
        scattered(1.9, 16),
    )
    turning, inertial, split, still = (
        evolve(tmp_path / str(i), TIDE, sets | more)
        for i, more in enumerate(
            [
                {},
                {"time.frame": "inertial"},
                {"time.stepper": "ark4", "time.frame": "inertial"},
                {"time.end": 0},
            ]
        )
    )
    size = np.abs(turning.sample(points) - still.sample(points)).max()
    errors = [np.abs(run.sample(points) - turning.sample(points)).max() / size for run in (inertial, split)]
    print("differences over the tide, for Radau and ARK4:", errors)
    assert (
        "frame: corotating" in (turning.folder / "input.yaml").read_text()
        and errors[0] < 5e-6
        and errors[1] < 5e-5
    )
    waves = [series.spheres(run.folder)[0].modes[2, 2] for run in (turning, inertial)]
    assert np.abs(waves[0] - waves[1]).max() < 1e-4 * np.abs(waves[0]).max()
    np.testing.assert_allclose(horizon(turning, "TidalMoments"), horizon(inertial, "TidalMoments"), atol=1e-8)


@pytest.mark.parametrize("more", [slow({"time.stepper": "dp5"}), {"time.explicit_beyond": 8}], ids=str)
def test_explicit_shells_feel_the_same_tide_beside_a_pulse(more, tmp_path):
    sets = QUICK | {
        "time.end": 40,
        "domain.edges": [1.9, 4, 8, 16],
        "spacetime.pulse": "{radius: 8, width: 2.5, amplitude: 1e-4}",
    }
    sets |= dict.fromkeys(["domain.outer_radius", "domain.shells", "domain.spacing"])
    points = scattered(1.9, 16)
    implicit, explicit, still = (
        evolve(tmp_path / str(i), TIDE, sets | own).sample(points)[:, :10]
        for i, own in enumerate([{"time.tolerance": 1e-7}, more, {"time.end": 0}])
    )
    difference = np.abs(explicit - implicit).max() / np.abs(implicit - still).max()
    print(f"difference over the tide: {difference:.1e}")
    assert difference < 1e-4


def test_a_run_killed_during_the_rise_resumes_bit_for_bit(tmp_path):
    sets = QUICK | {"spacetime.tide.turn_on": 1000, "time.max_step": 25, "output.checkpoint_every": 50}
    whole, folder = evolve(tmp_path / "whole", TIDE, sets), tmp_path / "killed"
    with subprocess.Popen(command("run", source(folder, TIDE), "--output", folder, sets=sets)) as job:
        while not any(int(path.stem) > 6 for path in (folder / "checkpoints").glob("*.ckpt")):
            assert job.poll() is None
            time.sleep(0.002)
        job.send_signal(signal.SIGKILL)
    log = imexbh("resume", folder, "--threads", 2).stderr
    assert 0 < float(log.split("resuming at t = ")[1].split()[0].rstrip(",")) < 1000
    assert_same_series(Run(folder), whole)
    execute([sys.executable, ROOT / "scripts" / "plot", folder, "--output", tmp_path / "page.svg"])
    assert "theory" in (tmp_path / "page.svg").read_text()


DRIFTING = {
    "spacetime.spin": [0, 0, 0.5],
    "domain.lmax": 4,
    "domain.radial_points": 11,
    "time.tolerance": 1e-4,
    "output.every": 5e5,
}


def long_steps(run):
    """The iterations of each step that is as long as it may be."""
    return run.iterations(run.table("Steps")["StepSize"].max())


def test_solves_stay_cheap_as_the_spin_drifts_and_a_resumed_run_is_the_same(tmp_path):
    sets = DRIFTING | {"time.end": 6e6, "output.checkpoint_every": 4e6}
    run = evolve(tmp_path / "run", TIDE, sets, timeout=600)
    iterations, drift = long_steps(run), 0.5 - horizon(run, "chiInertial")[-1, 3]
    print(f"over a drift of {drift:.3f}: {iterations}")
    assert drift > 0.08 and len(iterations) > 8 and iterations.max() < 2 * iterations[:5].mean() < 30
    resumed = resume_copy(run, tmp_path / "resumed")
    assert "resuming at t = 4" in resumed.log
    assert_same_series(resumed, run)


@pytest.mark.slow
def test_a_drift_that_outruns_the_gauge_is_reported(tmp_path):
    run = evolve(
        tmp_path / "run", TIDE, DRIFTING | {"domain.follow": "false"} | {"time.end": 1e7}, timeout=1800
    )
    (warning,) = (text for text in run.summary["warnings"] if "has drifted" in text)
    times, spins = horizon(run, "chiInertial")[:, [0, 3]].T
    print(f"spin {spins[-1]:.3f} at the end; at most {long_steps(run).max()} iterations in a long step")
    assert warning.startswith(f"t = {times[spins < 0.4][0]:.0f}:") and long_steps(run).max() < 30


def test_a_horizon_that_nears_the_excision_sphere_is_reported_before_it_crosses(tmp_path):
    sets = DRIFTING | {"spacetime.spin": None, "spacetime.tide.strength": 3e-4, "domain.inner_radius": 1.9995}
    run = evolve(
        tmp_path / "run",
        TIDE,
        sets | {"time.end": 500, "time.max_step": 20, "domain.follow": "false"},
        status=None,
    )
    notice, leak = (
        next(float(text.split()[2].rstrip(":")) for text in run.summary["warnings"] if words in text)
        for words in ("most of the way to the excision sphere", "turned inward")
    )
    assert notice < leak


@pytest.mark.parametrize(
    ("sets", "status", "words"),
    [
        ({"spacetime.tide.strength": 5e-4}, 0, "too strong for the domain"),
        ({"spacetime.tide.frequency": 0.1}, 0, "too quick for the domain"),
        ({"spacetime.tide.turn_on": 5}, 0, "abruptly"),
        ({"spacetime.tide": "{companion_mass: 100, separation: 100}"}, 0, "an orbit at 1.00 times the speed"),
        ({"spacetime.tide": "{companion_mass: 0.05, separation: 12}"}, 0, "inside the outer boundary"),
        ({"spacetime.tide": "{strength: 1e-6, frequency: 0.02}"}, 0, "mass by 2.6e-15 per M"),
        ({"spacetime.tide.strength": 1e-12}, 0, "near the rounding error"),
        ({"spacetime.tide": "{strength: 1e-9, frequency: 1e-7}"}, 0, "fluxes are near rounding"),
        ({"domain.center": [0.1, 0, 0], "time.end": 420}, 0, "fall off the tide's saddle"),
        ({"spacetime.tide.separation": 100, "spacetime.tide.companion_mass": 1}, 2, "conflicts"),
        ({"spacetime.spin": [0.1, 0, 0], "time.frame": "corotating"}, 2, "own axis"),
        ({"spacetime.pulse.parity": "odd"}, 2, "saddle"),
        ({"equations.outer_boundary": "frozen"}, 2, "break the constraints"),
    ],
)
def test_a_tide_that_does_not_fit_is_named(sets, status, words, tmp_path):
    assert words in imexbh("validate", source(tmp_path / "run", TIDE), sets=sets, status=status).stderr
