"""Steps so long that the hole's slow modes are deflated. `-raP` shows the figures."""

import os

import numpy as np
import pytest
from conftest import slow
from runs import assert_same_series, evolve, resume_copy

DEBUG = os.environ | {"IMEXBH_LOG": "debug"}
ODD = """
spacetime:
  coordinates: spherical-kerr-schild
  spin: [0, 0, 0.9]
  pulse: {l: 3, m: 2, strain: 3e-2, radius: 14, width: 5}
domain: {outer_radius: 40, shells: 3, spacing: geometric, radial_points: 13, lmax: [7, 4, 4]}
equations: {well_balanced: true}
solver: {tolerance: 1e-6}
time: {end: 3e6, max_step: 1e5, tolerance: 1e-3, stepper: radau9}
output: {every: 2e5, wave_radii: none, checkpoint_every: 2.5e6}
"""
KICKED = """
accuracy: 1e-3
spacetime:
  spin: [0, 0, 0.9]
  pulses:
    - {l: 2, m: 2, strain: 1e-2, radius: 14, width: 4}
    - {l: 3, m: 2, strain: 1e-2, radius: 14, width: 4}
domain: {outer_radius: 60}
output: {wave_radii: none}
"""
ORBIT = """
accuracy: 1e-3
spacetime: {spin: [0, 0, 0.7], tide: {companion_mass: 100, separation: 1200}}
time: {end: 2e7}
"""


def test_all_ten_modes_are_deflated_after_an_odd_pulse_on_any_ranks(tmp_path):
    run = evolve(tmp_path / "run", ODD, env=DEBUG)
    counts = run.iterations(1e5)
    print(f"iterations: {counts}")
    assert counts[-5:].max() <= 3 < counts[:5].min()
    threaded, four = (
        resume_copy(run, tmp_path / "threaded", "--threads", 2, env=DEBUG),
        resume_copy(run, tmp_path / "four", ranks=4, env=DEBUG),
    )
    assert all("\ndeflating 10 slow modes" in each.log for each in (run, threaded, four))
    assert_same_series(threaded, run)
    assert four.iterations(1e5)[-4:].max() <= 3
    for key, value in run.summary["horizon"].items():
        assert four.summary["horizon"][key] == pytest.approx(value, abs=1e-7), key


@pytest.mark.slow
@pytest.mark.parametrize(("end", "longest", "most"), [(2e5, 1e4, 110), (1e7, 1e6, 150)])
def test_long_steps_take_few_iterations_while_a_kicked_hole_swings(end, longest, most, tmp_path):
    sets = {"time.end": end, "time.max_step": longest, "output.every": end / 200}
    run = evolve(tmp_path / "run", KICKED, sets, timeout=900)
    counts, summary = run.iterations(1e4), run.summary
    print(f"{summary['steps']} steps and {summary['krylov_iterations']} iterations; from 1e4 on: {counts}")
    assert summary["steps"] < most and np.median(counts) <= 4
    assert "retried" not in run.log


@pytest.mark.parametrize("stepper", ["auto", slow("ark4")])
def test_a_spinning_hole_keeps_its_mass_through_the_longest_steps_of_a_tide(stepper, tmp_path):
    run = evolve(tmp_path / "run", ORBIT, {"time.stepper": stepper}, timeout=600)
    masses = run.series()["Horizons.h5/AhA.dir/ChristodoulouMass.dat"]
    creep = np.abs(masses[:, 1] - masses[0, 1]).max() / 2e7
    counts = run.iterations(1e6)
    print(f"the mass creeps by {creep:.1e}; iterations: {counts}")
    assert len(counts) > 15 and np.median(counts) <= (4 if stepper == "auto" else 15) and creep < 1e-13
