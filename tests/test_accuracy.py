"""`accuracy` chooses a set-up that reaches it."""

import re

import numpy as np
import pytest
import truth
import yaml
from conftest import imexbh, slow
from runs import assert_same_series, evolve, source

PULSE = """
accuracy: 1e-4
spacetime: {pulse: {strain: 1e-4, radius: 12, width: 3.5}}
time: {end: 70}
output: {wave_radii: [22], constraints_every: 70, horizon_every: 10}
"""


def chosen(folder, sets=None, text=PULSE, **options):
    result = imexbh("validate", source(folder / "run", text), sets=sets, **options)
    return yaml.safe_load(result.stdout), result


@pytest.mark.parametrize(
    "sets",
    [
        {"output.wave_radii": [40], "time.end": 95},
        slow({}),
        slow(
            {
                "accuracy": 1e-5,
                "spacetime.pulse": "{strain: 1e-4, width: 6, radius: 22, parity: odd}",
                "output.wave_radii": [62],
                "time.end": 150,
            }
        ),
        slow({"output.wave_radii": [9]}),
        slow({"accuracy": 1e-6, "spacetime.pulse.strain": 1e-2}),
        slow({"spacetime.pulse.width": 2, "spacetime.pulse.frequency": 0.5}),
        slow({"spacetime.pulse": "{strain: 1e-4, l: 4, width: 8, radius: 22}", "time.end": 90}),
        slow({"accuracy": 1e-3, "spacetime.spin": [0, 0, 0.99]}),
        slow({"accuracy": 1e-3, "spacetime.spin": [0.4, 0, -0.3], "spacetime.pulse.rotating": "true"}),
        slow({"accuracy": 1e-3, "spacetime.spin": [0, 0, 0.5], "spacetime.coordinates": "kerr-schild"}),
        slow({"accuracy": 1e-3, "domain.center": [0.05, 0, 0]}),
        slow({"spacetime.pulse.strain": 0.1}),
        slow({"time.stepper": "ark4"}),
        slow({"time.explicit_beyond": 20}),
        slow({"domain.shells": 3}),
    ],
    ids=str,
)
def test_the_wave_is_as_accurate_as_was_asked_and_not_far_more(sets, tmp_path):
    run = evolve(tmp_path / "run", PULSE, sets, timeout=900)
    settings = yaml.safe_load((run.folder / "input.yaml").read_text())
    domain = settings["domain"]
    finer = {
        "domain.radial_points": np.add(domain["radial_points"], 5).tolist(),
        "domain.lmax": np.add(domain["lmax"], 2).tolist(),
        "time.tolerance": settings["time"]["tolerance"] / 30,
        "output.horizon_every": "never",
    }
    exact = evolve(tmp_path / "exact", yaml.safe_dump(settings), finer, timeout=1800)
    share = truth.error(run.folder, exact.folder) / settings["accuracy"]
    print(f"error over accuracy: {share:.3f}, in {run.summary['wall_seconds']:.1f} s")
    assert 0.005 < share < 1 and run.summary["warnings"] == []


def test_the_echo_misses_the_waves(tmp_path):
    sets = {"accuracy": 1e-3, "spacetime.pulse.width": 5, "spacetime.pulse.radius": 15, "time.end": 125}
    own, far, near = (
        evolve(tmp_path / str(outer), PULSE, sets | {"domain.outer_radius": outer})
        for outer in (None, 130, 45)
    )
    assert truth.error(own.folder, far.folder) < 1e-3 and "an echo" not in own.log
    expected = float(re.search(r"an echo of about (\S+)", near.log)[1])
    assert truth.error(near.folder, far.folder) == pytest.approx(expected, rel=0.7)


def test_the_stored_input_keeps_the_choice_and_repeats_the_run(tmp_path):
    run = evolve(tmp_path / "run", PULSE, {"time.end": 5})
    stored = (run.folder / "input.yaml").read_text()
    assert yaml.safe_load(stored) == chosen(tmp_path, {"time.end": 5})[0] and "edges: [" in stored
    again = evolve(tmp_path / "again", stored)
    assert_same_series(again, run)
    assert "warning" not in again.log + imexbh("resume", run.folder, sets={"time.end": 6}, ranks=2).stderr


def test_validate_predicts_the_time_and_the_memory(tmp_path):
    loose, tight = (chosen(tmp_path, {"accuracy": accuracy})[1].stdout for accuracy in (1e-3, 1e-6))
    for pattern in r"Predicted time: about (\S+) s", r"Memory over all ranks: (\S+) MB":
        assert 0 < float(re.search(pattern, loose)[1]) < float(re.search(pattern, tight)[1])


def test_runs_that_differ_only_in_accuracy_solve_one_problem(tmp_path):
    sets = {"output.wave_radii": None, "time.end": 200}
    loose, tight = (chosen(tmp_path, sets | {"accuracy": accuracy})[0] for accuracy in (1e-3, 1e-6))
    assert (
        loose["output"]["wave_radii"] == tight["output"]["wave_radii"]
        and len(loose["output"]["wave_radii"]) == 6
    )
    assert [loose["domain"]["edges"][end] for end in (0, -1)] == [
        tight["domain"]["edges"][end] for end in (0, -1)
    ]


def test_the_choice_does_not_depend_on_the_unit_of_mass(tmp_path):
    scaled = {"spacetime.mass": 50, "spacetime.pulse.radius": 600, "spacetime.pulse.width": 175}
    one, fifty = (
        chosen(tmp_path, sets)[0] for sets in ({}, scaled | {"time.end": 3500, "output.wave_radii": [1100]})
    )
    assert np.divide(fifty["domain"].pop("edges"), 50) == pytest.approx(one["domain"].pop("edges"))
    assert fifty["domain"] == one["domain"] and fifty["time"]["tolerance"] == one["time"]["tolerance"]


def test_what_the_input_gives_is_kept(tmp_path):
    given = {"inner_radius": 1.85, "outer_radius": 80, "shells": 5}
    domain = chosen(tmp_path, {f"domain.{key}": value for key, value in given.items()})[0]["domain"]
    assert domain["edges"][::5] == [1.85, 80] and len(domain["edges"]) == 6
    assert 19 in chosen(tmp_path, {"time.explicit_beyond": 19})[0]["domain"]["edges"]
    assert chosen(tmp_path, {"domain.spacing": "equal"})[0]["domain"]["spacing"] == "equal"
    assert chosen(tmp_path, {"output.wave_lmax": 7})[0]["domain"]["lmax"] == 7
    settings, result = chosen(tmp_path, {"domain.radial_points": 25, "time.tolerance": 1e-9})
    assert (settings["domain"]["radial_points"], settings["time"]["tolerance"], result.stderr) == (
        25,
        1e-9,
        "",
    )


@pytest.mark.parametrize(
    ("key", "sets"),
    [
        ("domain.radial_points", {"domain.radial_points": 13, "domain.shells": 3}),
        ("domain.lmax", {"domain.lmax": 2, "spacetime.pulse.strain": 1e-2}),
        ("time.tolerance", {"time.tolerance": 1e-4}),
        ("time.absolute_tolerance", {"time.absolute_tolerance": 1e-9}),
        ("time.step", {"time.step": 1}),
    ],
)
def test_a_value_that_misses_it_is_named(key, sets, tmp_path):
    assert re.search(rf"warning: .*{key} (leaves an error|1 is too long)", chosen(tmp_path, sets)[1].stderr)


@pytest.mark.parametrize(
    "sets",
    [
        {"accuracy": 1e-14},
        {"spacetime.pulse.strain": 1e-8},
        {"spacetime.pulse.frequency": 2, "spacetime.pulse.width": 6, "spacetime.pulse.radius": 25},
        {"accuracy": 1e-7, "spacetime": "{tide: {companion_mass: 100, separation: 2000}}", "output": None},
    ],
    ids=str,
)
def test_one_that_cannot_be_reached_is_refused_with_the_best_that_can(sets, tmp_path):
    log = evolve(tmp_path / "run", PULSE, sets, status=2).log
    best = float(re.search(r"accuracy \S+ cannot be reached, and the best that can is (\S+):", log)[1])
    assert not (tmp_path / "run").exists()
    chosen(tmp_path, sets | {"accuracy": best})
    chosen(tmp_path, sets | {"accuracy": best / 3}, status=2)


@pytest.mark.slow
def test_rounding_leaves_about_the_best_accuracy_that_is_offered(tmp_path):
    sets = {"spacetime.pulse.strain": 1e-7}
    best = float(re.search(r"the best that can is (\S+):", chosen(tmp_path, sets, status=2)[1].stderr)[1])
    weak, strong = (
        evolve(tmp_path / "weak", PULSE, sets | {"accuracy": best}),
        evolve(
            tmp_path / "strong",
            PULSE,
            {"accuracy": 2e-5, "spacetime.pulse.strain": 1e-5, "output.wave_lmax": 2},
        ),
    )
    error = np.linalg.norm(100 * truth.wave(weak.folder) - truth.wave(strong.folder)[:5]) / np.linalg.norm(
        truth.wave(strong.folder)
    )
    print(f"error {error:.1e}, where {best} is offered")
    assert best / 20 < error < best


TIDE = """
accuracy: 1e-5
spacetime: {tide: {strength: 1e-5, frequency: 0.02, turn_on: 300}}
time: {end: 1200}
"""


@pytest.mark.parametrize(
    "sets",
    [
        {},
        slow({"time.frame": "inertial"}),
        slow({"accuracy": 1e-3, "time.frame": "inertial", "spacetime.spin": [0, 0, 0.4]}),
        slow(
            {"accuracy": 1e-3, "spacetime.pulse": "{strain: 1e-5, radius: 8, width: 2.5}", "output.every": 6}
        ),
    ],
    ids=str,
)
def test_a_tides_rates_are_as_accurate_as_was_asked(sets, tmp_path):
    run = evolve(tmp_path / "run", TIDE, sets, timeout=900)
    settings = yaml.safe_load((run.folder / "input.yaml").read_text())
    finer = {"time.frame": "corotating", "time.stepper": None, "time.max_step": None}
    finer |= {
        f"domain.{key}": np.add(settings["domain"][key], 3).tolist() for key in ("radial_points", "lmax")
    }
    exact = evolve(tmp_path / "exact", yaml.safe_dump(settings), finer, timeout=900)
    share = truth.error(run.folder, exact.folder) / settings["accuracy"]
    print(f"error over accuracy: {share:.3f}, in {run.summary['wall_seconds']:.1f} s")
    assert share < 1 and run.summary["warnings"] == []
