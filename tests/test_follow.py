"""Holes that grow, spin up and recoil. `-raP` shows the figures."""

import json

import numpy as np
import pytest
import truth
from conftest import imexbh, slow
from imexbh import _modes as modes
from imexbh import _pencil as pencil
from imexbh import _series as series
from imexbh import load, plot
from runs import assert_same_series, evolve, scattered, source

KICK = """
spacetime:
  pulses:
    - {l: 2, m: 0, strain: 0.25, radius: 14, width: 3.5}
    - {l: 3, m: 0, strain: 0.25, radius: 15.75, width: 3.5}
domain: {edges: [1.8, 5, 11, 18, 26, 36, 48], radial_points: 17, lmax: [7, 6, 5, 4, 4, 4]}
time: {end: 120, tolerance: 2e-5}
output: {every: 4, wave_radii: [36]}
"""
GROW = """
spacetime: {pulse: {l: 2, m: 2, rotating: true, strain: 0.9, frequency: 0.4, radius: 20, width: 5}}
domain:
  edges: [1.7, 4, 10, 17, 25, 34, 44]
  radial_points: [13, 17, 17, 17, 17, 17]
  lmax: [8, 6, 6, 4, 4, 4]
time: {end: 150, tolerance: 2e-5}
output: {every: 5, snapshot_every: 50}
"""
# The hole changes at once, and in every way.
ABRUPT = """
spacetime:
  pulses:
    - {l: 2, m: 1, rotating: true, strain: 0.5, radius: 7, width: 2.6}
    - {l: 3, m: 2, strain: 0.2, radius: 8, width: 3}
domain: {edges: [1.5, 2.4, 6, 11, 18], radial_points: [11, 13, 13, 13], lmax: 5, follow: true}
time: {end: 4, tolerance: 1e-6}
output: {every: 1, wave_radii: [12], wave_lmax: 3}
"""
LONG = {"time.end": 1e7, "time.max_step": 1e6}
LONG |= {f"output.{key}": 1e5 for key in ("every", "constraints_every", "horizon_every")}
LONG |= {"output.snapshot_every": "never"}
POINTS = scattered(3, 17, 50)


def assert_books_close(run, energy, momentum):
    summary, area = run.summary, load(run.folder).horizon["Area"]
    rest = summary["books"]["unaccounted"]
    size = max(np.linalg.norm(summary["adm"]["angular_momentum"]), 0.1)
    fall = np.max(1 - area / np.maximum.accumulate(area))
    spin = np.linalg.norm(rest["angular_momentum"]) / size
    print(f"energy {rest['energy']:.1e}, angular momentum {spin:.1e}, the area falls by {fall:.1e}")
    assert not summary["warnings"] and abs(rest["energy"]) < energy and spin < momentum and fall < 1e-5


def assert_long_steps_are_cheap(run):
    imexbh("resume", run.folder, sets=LONG, timeout=1800)
    steps, horizon = run.table("Steps"), load(run.folder).horizon
    is_long = steps["StepSize"] >= 1e5
    iterations = np.diff(steps["KrylovIterations"], prepend=0)[is_long]
    late = horizon["Time"] >= 1e5
    changes = np.ptp(horizon["ChristodoulouMass"][late]), np.ptp(horizon["chiInertial"][late], axis=0).max()
    print(f"{len(steps.time)} steps, at most {iterations.max():g} iterations, creep {max(changes) / 1e7:.1e}")
    assert steps["StepSize"][is_long].sum() > 9.5e6 and iterations.max() <= 6 and max(changes) / 1e7 < 1e-11
    assert not run.summary["warnings"]


def assert_recoil_is_the_grids_velocity(run, at):
    """Until the brake's signal has come in from the boundary, the grid just moves with the hole."""
    grid, recoil = run.table("Grid"), np.array(run.summary["remnant"]["velocity"])
    velocity = np.array([np.interp(at, grid.time, grid[name]) for name in ("Vx", "Vy", "Vz")])
    miss = np.linalg.norm(velocity - recoil) / np.linalg.norm(recoil)
    print(f"recoil {recoil}; the grid's velocity differs by {miss:.1e}")
    assert np.linalg.norm(recoil) > 1e-3 and miss < 0.05


def test_a_kicked_hole_is_followed_and_brought_to_rest(tmp_path):
    run = evolve(tmp_path / "run", KICK, timeout=600)
    assert "the grid follows it" in run.log
    assert_books_close(run, 3e-6, 1e-6)
    assert_recoil_is_the_grids_velocity(run, 85)
    assert_long_steps_are_cheap(run)
    assert np.abs(load(run.folder).horizon["CoordCenterInertial"][-1]).max() < 1e-4


def test_a_hole_that_is_not_followed_is_lost_and_told_the_cure(tmp_path):
    sets = {"domain.follow": "false", "time.end": 200, "domain.lmax": 5}
    warnings = " ".join(evolve(tmp_path / "run", KICK, sets, status=None, timeout=600).summary["warnings"])
    assert (
        "AhA is lost" in warnings and "and stays so" in warnings and "domain.follow set to auto" in warnings
    )


def test_a_grown_hole_ends_as_kerrs_in_its_own_coordinates(tmp_path):
    run = evolve(tmp_path / "run", GROW, timeout=900)
    assert run.summary["remnant"]["mass"] > 1.1 and run.summary["remnant"]["spin"][2] > 0.25
    assert_books_close(run, 2e-4, 1e-3)
    assert "left out" not in imexbh("export", run.folder).stderr
    assert any("unaccounted" in axes.get_title() for axes in plot(run.folder).axes)
    assert_long_steps_are_cheap(run)
    final = run.summary["remnant"]
    spacetime = {"mass": final["mass"], "spin": final["spin"], "coordinates": "spherical-kerr-schild"}
    exact = {"spacetime": spacetime, "domain": {"edges": [2.1, 6, 18], "lmax": 8}, "time": {"end": 0}}
    difference = run.sample(POINTS) - evolve(tmp_path / "exact", json.dumps(exact)).sample(POINTS)
    print(f"off Kerr's metric by {np.abs(difference).max():.1e}")
    assert np.abs(difference).max() < 3e-6


@pytest.fixture(scope="module")
def abrupt(tmp_path_factory):
    return evolve(tmp_path_factory.mktemp("abrupt") / "run", ABRUPT)


@pytest.mark.parametrize(
    ("sets", "ranks", "bound"),
    [
        ({}, 3, 1e-11),
        ({"time.stepper": "dp5"}, 2, 5e-5),
        ({"time.explicit_beyond": 2.4}, 2, 5e-5),
        slow({"time.explicit_beyond": 6, "equations.split": "paper"}, 4, 5e-5),
    ],
    ids=str,
)
def test_every_method_follows_alike_and_resumes_bit_for_bit(sets, ranks, bound, abrupt, tmp_path):
    whole = evolve(tmp_path / "whole", ABRUPT, sets, ranks=ranks, timeout=600)
    grid = whole.table("Grid")
    assert (
        grid["InnerRadius"][-1] > 1.6
        and grid["FirstInterface"][-1] > 3
        and np.abs(grid.rows[-1, 3:]).max() > 1e-5
    )
    difference = np.abs(whole.sample(POINTS) - abrupt.sample(POINTS))[:, :10].max()
    print(f"off by {difference:.1e}")
    assert difference < bound
    chain = evolve(tmp_path / "chain", ABRUPT, sets, "--wall-time", "0.01s", ranks=ranks, status=75)
    imexbh("resume", chain.folder, "--wall-time", "0.01s", ranks=ranks, status=None)
    imexbh("resume", chain.folder, "--threads", 2, ranks=ranks, timeout=600)
    assert_same_series(chain, whole)


def test_following_does_not_depend_on_the_unit_of_mass(abrupt, tmp_path):
    pulses = [
        {"l": 2, "m": 1, "rotating": True, "strain": 0.5, "radius": 14, "width": 5.2},
        {"l": 3, "m": 2, "strain": 0.2, "radius": 16, "width": 6},
    ]
    sets = {"spacetime.mass": 2, "spacetime.pulses": json.dumps(pulses), "time.end": 8, "output.every": 2}
    run = evolve(
        tmp_path / "run", ABRUPT, sets | {"domain.edges": [3, 4.8, 12, 22, 36], "output.wave_radii": 24}
    )
    np.testing.assert_allclose(
        run.table("Grid").rows / [2, 2, 2, 1, 1, 1], abrupt.table("Grid").rows, atol=1e-9
    )
    scaled = np.array(run.summary["adm"]["angular_momentum"]) / 4
    assert scaled == pytest.approx(abrupt.summary["adm"]["angular_momentum"], abs=1e-8)


def test_a_small_change_and_an_off_centre_domain_leave_the_grid_alone(tmp_path):
    sets = {f"spacetime.pulses.{i}.strain": 0.05 for i in (0, 1)} | {"time.end": 40, "domain.lmax": 4}
    auto, never = (
        evolve(tmp_path / word, KICK, sets | {"domain.follow": word}) for word in ("auto", "false")
    )
    assert_same_series(auto, never)
    run = evolve(tmp_path / "off", ABRUPT, {"domain.center": [0, 0, 0.05], "time.end": 1})
    assert "stays as it is given" in run.log and "Reductions.h5/Grid.dat" not in run.series()


def test_a_weak_tide_is_followed_if_the_excision_sphere_leaves_it_no_room(tmp_path):
    text = "spacetime: {tide: {strength: 1e-3, frequency: 0.02, turn_on: 100}}\ntime: {end: 150}\n"
    run = evolve(tmp_path / "run", text + "domain: {edges: [1.9995, 4, 8], lmax: 6}")
    assert not run.summary["warnings"] and run.table("Grid")["InnerRadius"][-1] < 1.99


@pytest.mark.parametrize("outer", [20, 60, slow(200)])
def test_the_grid_damps_the_holes_position_and_velocity(outer, tmp_path):
    text = f"domain: {{outer_radius: {outer}, spacing: geometric, follow: true}}\ntime: {{end: 1}}"
    rows = imexbh("spectrum", source(tmp_path / "run", text), "--degree", 1).stdout.splitlines()
    slowest = max(float(row.split(",")[2]) for row in rows if ",even," in row)
    assert 5 < -1 / (slowest * outer) < 12


def test_the_charges_of_a_hole_and_of_a_rotating_pulse(tmp_path):
    """Far from the hole, a pulse has the energy ∫ |r ∂_t h|² / 16π of flat space, and m/ω of that."""
    pulse = {"l": 2, "m": 2, "rotating": True, "strain": 0.01, "frequency": 1, "radius": 100, "width": 10}
    edges = [1.7, 5, 12, 25, 45, *range(60, 141, 8)]
    settings = {"spacetime": {"spin": [0.3, 0, 0], "pulse": pulse}, "time": {"end": 0}}
    settings |= {"domain": {"edges": edges, "lmax": 5}, "equations": {"well_balanced": True}}
    adm = evolve(tmp_path / "run", json.dumps(settings)).summary["adm"]
    frequency = 1.08
    energy = 2 * (0.01 * frequency) ** 2 * 10 * np.sqrt(np.pi / 2) / (16 * np.pi)
    assert adm["mass"] - 1 == pytest.approx(energy, rel=0.06)
    assert adm["angular_momentum"] == pytest.approx([0.3, 0, 2 * energy / frequency], rel=0.06, abs=1e-6)


def test_the_clock_of_a_grown_hole_is_that_of_infinity(tmp_path):
    text = """
    spacetime: {pulse: {l: 2, m: 0, strain: 1.4, radius: 14, width: 4}}
    domain:
      edges: [1.7, 5, 11, 18, 26, 36, 48, 61, 75, 90, 106, 124, 144]
      lmax: [8, 6, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4]
    time: {end: 180, tolerance: 2e-5}
    output: {wave_radii: [42, 48, 55, 64], wave_lmax: 2, constraints_every: 30, horizon_every: 30}
    """
    run = evolve(tmp_path / "run", text.replace("\n    ", "\n"), timeout=600)
    mass = run.summary["remnant"]["mass"]
    imexbh("extrapolate", run.folder)
    spheres = series.spheres(run.folder)[0], series.spheres(run.folder, series.INFINITY)[0]
    errors = [
        abs(mass * pencil.fit(sphere, (2, 0), mass).frequency / (0.373672 - 0.088962j) - 1)
        for sphere in spheres
    ]
    print(f"mass {mass:.3f}: off by {errors[0]:.1e} on a sphere, and {errors[1]:.1e} at infinity")
    assert mass > 1.08 and max(errors) < 1e-3


def test_a_horizon_that_outgrows_the_shells_ends_the_run_with_a_checkpoint(tmp_path):
    sets = {"output.wave_radii": 2.02, "time.end": 20}
    run = evolve(tmp_path / "run", ABRUPT, sets, status=1)
    assert "cannot be followed" in run.log and run.summary["checkpoint_time"] == run.summary["final_time"] > 0


@pytest.mark.slow
def test_a_pulse_that_collapses_by_itself_says_so(tmp_path):
    sets = {"spacetime.pulse": "{l: 2, m: 0, strain: 11, radius: 45, width: 6}", "domain.radial_points": 17}
    sets |= {"domain.edges": [1.7, 5, 10, 16, 24, 33, 43, 54, 66, 80], "domain.lmax": 6}
    run = evolve(tmp_path / "run", GROW, sets, status=1, timeout=1800)
    assert (
        "collapsing by itself" in run.log and run.summary["checkpoint_time"] == run.summary["final_time"] > 30
    )


@pytest.mark.parametrize(("stepper", "most"), [("auto", 1400), slow("dp5", 2600)])
def test_a_pulse_doubles_the_mass_in_balance_and_in_few_steps(stepper, most, tmp_path):
    sets = {"accuracy": None, "domain.edges": [1.7, 5, 12, 21, 31, 42], "domain.lmax": [12, 8, 6, 6, 4]}
    sets |= {"time.tolerance": 2e-5, "time.end": 36, "time.stepper": stepper, "output.wave_radii": "none"}
    summary = evolve(tmp_path / "run", "double", sets, timeout=900).summary
    print(f"mass {summary['remnant']['mass']:.6f}, {summary['rhs_evaluations']} right-hand sides")
    assert not summary["warnings"] and summary["rhs_evaluations"] < most
    assert summary["remnant"]["mass"] == pytest.approx(2.00132, abs=5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["double", "grow"])
def test_a_strong_example_closes_its_books_and_rings_as_its_final_hole(name, tmp_path):
    run = evolve(tmp_path / "run", name, timeout=3600)
    assert_books_close(run, 1e-4, 1e-4)
    imexbh("extrapolate", run.folder)
    final = run.summary["remnant"]
    found = pencil.fit(series.spheres(run.folder, series.INFINITY)[0], (2, 0), final["mass"])
    error = abs(found.frequency * final["mass"] / modes.kerr_frequency(2, 0, 0, abs(final["spin"][2])) - 1)
    print(f"the frequency is off by {error:.1e}")
    assert error < 2e-3
    assert_long_steps_are_cheap(run)


@pytest.mark.slow
@pytest.mark.parametrize("spin", [[0, 0, 0], [0, 0, 0.7], [0.3, 0, 0.4]], ids=str)
def test_the_recoil_of_the_example_at_any_spin(spin, tmp_path):
    sets = {"spacetime.spin": spin, "time.end": 110, "domain.outer_radius": 80, "domain.lmax": 7}
    run = evolve(
        tmp_path / "run",
        "kick",
        sets
        | {
            "accuracy": None,
            "equations.well_balanced": "true",
            "spacetime.coordinates": "spherical-kerr-schild",
        },
        timeout=3600,
    )
    assert_recoil_is_the_grids_velocity(run, 105)
    imexbh("resume", run.folder, sets=LONG, timeout=3600)
    print(f"{run.summary['steps']} steps")
    assert not run.summary["warnings"] and run.summary["steps"] < 150


@pytest.mark.slow
def test_accuracy_holds_for_a_strong_pulse(tmp_path):
    text = (
        "accuracy: 1e-3\nspacetime: {pulse: {l: 2, m: 2, rotating: true, strain: 1.2, radius: 16, width: 4}}"
    )
    run = evolve(
        tmp_path / "run", text + "\ntime: {end: 110}\noutput: {every: 1, constraints_every: 10}", timeout=3600
    )
    imexbh("converge", run.folder, timeout=7200)
    print(f"mass {run.summary['remnant']['mass']:.3f}, error {truth.estimate(run.folder):.1e}")
    assert not run.summary["warnings"] and run.summary["remnant"]["mass"] > 1.15
    assert truth.estimate(run.folder) < 1e-3


@pytest.mark.slow
def test_a_tide_spins_a_hole_down_at_the_rate_of_theory(tmp_path):
    text = """
    spacetime: {spin: [0, 0, 0.99], coordinates: spherical-kerr-schild, tide: {strength: 1e-4, frequency: 0}}
    domain: {edges: [1.1, 2.5, 6, 16], radial_points: [21, 17, 15], lmax: [13, 7, 5]}
    time: {end: 7.2e6}
    """
    run = evolve(tmp_path / "run", text.replace("\n    ", "\n"), timeout=7200)
    horizon = load(run.folder).horizon
    chi, mass = horizon["chiInertial"][1:, 2], horizon["ChristodoulouMass"][1:]
    theory = -1.6 * mass**5 * 1e-8 * chi * (1 + 3 * chi**2)
    slopes = np.diff(horizon["DimensionfulInertialSpin"][1:, 2]) / np.diff(horizon["Time"][1:])
    ratios = slopes / ((theory[1:] + theory[:-1]) / 2)
    print(f"down to {chi[-1]:.4f}, at {ratios.min():.4f} to {ratios.max():.4f} of theory's rate")
    assert chi[-1] < 0.7 and np.abs(ratios - 1).max() < 0.01 and not run.summary["warnings"]
    assert np.diff(run.table("Steps")["KrylovIterations"]).max() < 30
