"""A run ends exactly at its end, whatever its steps and cadences, and within its wall time."""

import random
import signal
import subprocess
import time

import numpy as np
import pytest
from conftest import command, imexbh
from runs import Run, evolve, scattered, source

HOLE = """
spacetime: {pulse: {}}
domain: {outer_radius: 31.9, radial_points: 13, lmax: 2}
time: {end: 10}
output: {wave_radii: [20]}
"""


def assert_whole(run, end):
    assert (run.summary["status"], run.summary["final_time"]) == ("finished", end)
    for name, rows in run.series().items():
        assert np.all(np.diff(rows[:, 0]) > 0) and np.all(np.isfinite(rows)), name
        assert rows[-1, 0] == end or "Spectra" in name or "AverageLapse" in name, name


@pytest.mark.parametrize("seed", range(16))
def test_any_end_step_and_cadence(seed, tmp_path):
    chance = random.Random(seed)
    stepper = chance.choice(["auto", "ark4", "radau5", "radau13", "grr-sisdc2", "dp5"])
    step = chance.choice([0.1, 1 / 3, 0.33333333, 1e-7, 10 ** chance.uniform(-6, 0)])
    step = min(step, 0.05) if stepper == "dp5" else step
    end = chance.randint(1, 6) * step * (1 + chance.choice([0, 1e-15, -1e-12, 1e-7, -1e-7, chance.random()]))
    every = chance.choice([step, end, 2 * end, end / 3, end / 7 * (1 + 1e-9), end * chance.uniform(0.1, 1)])
    sets = {"time.stepper": stepper, "time.end": end, "output.every": every}
    sets |= {chance.choice(["time.step", "time.max_step"]): step, "output.horizon_every": 1.5 * every}
    assert_whole(evolve(tmp_path / "run", HOLE, sets), end)


@pytest.mark.parametrize(("end", "step", "exact"), [(10, 0.33333333, 1 / 3), (1.0000001, 0.1, 0.10000001)])
def test_a_tiny_last_step_changes_nothing(end, step, exact, tmp_path):
    run, even = (evolve(tmp_path / str(dt), HOLE, {"time.end": end, "time.step": dt}) for dt in (step, exact))
    assert_whole(run, end)
    np.testing.assert_allclose(run.sample(scattered(1.9, 31)), even.sample(scattered(1.9, 31)), atol=1e-9)


def test_the_rows_of_one_long_step_do_not_hold_up_a_stop(tmp_path):
    # Each step has rows for many minutes, so only a stop between two rows ends it in time.
    text = "domain: {edges: [1.8, 8, 30]}\ntime: {end: 2000, step: 500}\noutput: {every: 0.005}"
    run = evolve(tmp_path / "run", text, None, "--wall-time", "00:00:03", status=75, timeout=60)
    assert run.summary["status"] == "stopped" and "wall time" in run.summary["reason"]


def test_a_signal_during_the_initial_data_is_answered(tmp_path):
    sets = {"domain.lmax": 15, "time.end": 0.001}
    words = command("run", source(tmp_path, "perturbed"), "--output", tmp_path / "run", sets=sets)
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as job:
        while "evolving" not in job.stderr.readline():
            assert job.poll() is None
        time.sleep(0.1)
        job.send_signal(signal.SIGUSR1)
        log = job.communicate(timeout=60)[1]
    assert job.returncode == 75 and "USR1" in log and "solved for the initial data" not in log
    assert Run(tmp_path / "run").summary["status"] == "stopped"


def test_cadences_that_follow_output_every_do_so_on_resume(tmp_path):
    run = evolve(tmp_path / "run", HOLE, {"time.end": 2, "output.horizon_every": 2})
    imexbh("resume", run.folder, sets={"time.end": 4, "output.every": 0.5})
    assert list(run.table("Constraints").time) == [0, 1, 2, 2.5, 3, 3.5, 4]
    assert list(run.series()["Horizons.h5/AhA.dir/Area.dat"][:, 0]) == [0, 2, 4]
