"""Stops, kills and resumes."""

import json
import random
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
from conftest import command, imexbh, stop
from runs import SMALL, Run, assert_same_series, evolve, scattered, source

POINTS = scattered(1.9, 25)
LONG = {"time.end": 60, "time.max_step": 0.25}


def start(*arguments, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    return subprocess.Popen(command(*arguments, **options), text=True, start_new_session=True, **pipes)


def wait_for(condition, job):
    deadline = time.monotonic() + 60
    while not condition():
        if job.poll() is not None or time.monotonic() > deadline:
            pytest.fail(job.communicate()[1] if job.poll() is not None else stop(job))
        time.sleep(0.001)


def has_checkpoint(folder):
    return lambda: any((folder / "checkpoints").glob("*.ckpt"))


@pytest.mark.parametrize(
    "sets",
    [
        {},
        {"time.stepper": "dp5"},
        {"time.stepper": "glo-sisdc3", "equations.split": "paper"},
        {"time.explicit_beyond": 10},
    ],
    ids=str,
)
def test_a_chain_of_short_jobs_equals_one_run_bit_for_bit(sets, tmp_path):
    sets = sets | {"time.end": 0.25 if sets.get("time.stepper") == "dp5" else 0.75, "output.every": 0.125}
    whole = evolve(tmp_path / "whole", SMALL, sets, ranks=2)
    # With no time to spare, each job takes one step.
    chain = evolve(tmp_path / "chain", SMALL, sets, "--wall-time", "0.01s", ranks=2, status=75)
    assert "wall time" in chain.log and "stopped" in imexbh("status", chain.folder).stdout
    imexbh("resume", chain.folder, "--wall-time", "0.01s", ranks=2, status=75)
    imexbh("resume", chain.folder, ranks=2)
    assert_same_series(chain, whole)
    np.testing.assert_array_equal(chain.sample(POINTS), whole.sample(POINTS))


def test_other_ranks_and_a_later_end_give_the_same_fields(tmp_path):
    sets = {"time.step": 0.5}
    whole, part = (
        evolve(tmp_path / "whole", SMALL, sets),
        evolve(tmp_path / "part", SMALL, sets | {"time.end": 2}, ranks=2),
    )
    imexbh("resume", part.folder, sets={"time.end": 4}, ranks=5)
    imexbh("resume", part.folder, sets={"time.end": 6, "output.every": 1})
    difference = np.abs(part.sample(POINTS) - whole.sample(POINTS)).max()
    print(f"greatest difference {difference:.1e}")
    assert difference < 1e-10
    assert list(part.series()["rh_FiniteRadii_CodeUnits.h5/R0012.dir/Radiated.dat"][-4:, 0]) == [3.5, 4, 5, 6]


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    return evolve(tmp_path_factory.mktemp("whole") / "run", SMALL, LONG)


@pytest.mark.parametrize("name", ["SIGUSR1", "SIGTERM", "SIGINT"])
def test_a_signal_leaves_a_checkpoint(name, uninterrupted, tmp_path):
    folder = tmp_path / "run"
    with start("run", source(folder, SMALL), "--output", folder, sets=LONG) as job:
        wait_for(has_checkpoint(folder), job)
        job.send_signal(signal.Signals[name])
        assert "stopped at t" in job.communicate(timeout=30)[1] and job.returncode == 75
    imexbh("resume", folder)
    assert_same_series(Run(folder), uninterrupted)


def test_a_running_job_keeps_others_out_bears_readers_and_stops_on_a_signal_to_mpirun(tmp_path):
    folder = tmp_path / "run"
    with start(
        "run", source(folder, SMALL), "--output", folder, sets=LONG | {"time.end": 1e6}, ranks=2
    ) as job:
        try:
            wait_for(has_checkpoint(folder), job)
            assert "in use by another job" in imexbh("resume", folder, status=2).stderr
            assert "running" in imexbh("status", folder).stdout
            assert all(np.all(np.diff(rows[:, 0]) > 0) for rows in Run(folder).series().values())
            job.send_signal(signal.SIGUSR1)
            assert job.communicate(timeout=30)[1].count("by signal USR1") == 1 and job.returncode == 75
        finally:
            if job.poll() is None:
                stop(job)


@pytest.mark.parametrize("kills", [10, pytest.param(50, marks=pytest.mark.slow)])
def test_kills_at_random_moments_lose_and_repeat_no_row(kills, tmp_path):
    sets = {"time.end": 20, "output.checkpoint_every": 2, "output.snapshot_every": 4}
    whole, chance, in_writes = evolve(tmp_path / "whole", SMALL, sets), random.Random(1), 0
    for trial in range(kills):
        folder = tmp_path / str(trial)
        drafts = [folder / place / ".draft" for place in ("", "checkpoints", "snapshots")]
        with start("run", source(folder, SMALL), "--output", folder, sets=sets) as job:
            wait_for((folder / "input.yaml").exists, job)
            time.sleep(chance.uniform(0, 0.8 * whole.summary["evolution_seconds"]))
            # Every other kill waits for a file to be half written.
            while trial % 2 and job.poll() is None and not drafts[trial % 3].exists():
                pass
            job.kill()
        in_writes += any(draft.exists() for draft in drafts)
        Run(folder).series()
        imexbh("resume", folder)
        assert_same_series(Run(folder), whole)
        assert len(list((folder / "snapshots").glob("*.h5"))) == 6
    print(f"{in_writes} of {kills} kills came during a write")
    assert in_writes > 0


def test_a_damaged_checkpoint_is_skipped_with_a_warning(tmp_path):
    sets = {"output.checkpoint_every": 2, "time.step": 0.5}
    whole, part = (
        evolve(tmp_path / "whole", SMALL, sets),
        evolve(tmp_path / "part", SMALL, sets | {"time.end": 4}),
    )
    older, newest = sorted((part.folder / "checkpoints").glob("*.ckpt"))
    newest.write_bytes(newest.read_bytes()[:-100])
    shutil.copytree(part.folder, tmp_path / "ruined")
    assert "skipping the damaged checkpoint" in imexbh("resume", part.folder, sets={"time.end": 6}).stderr
    assert_same_series(part, whole)
    (tmp_path / "ruined" / "checkpoints" / older.name).write_bytes(b"")
    assert "is damaged" in imexbh("resume", tmp_path / "ruined", sets={"time.end": 6}, status=1).stderr


def test_a_refused_run_or_resume_changes_no_file(tmp_path):
    run = evolve(tmp_path / "run", SMALL, {"time.end": 1})

    def contents():
        return {path: path.read_bytes() for path in run.folder.rglob("[!.]*") if path.is_file()}

    before = contents()
    assert "already holds a run" in evolve(run.folder, SMALL, status=2).log
    for key, value in ("domain.lmax", 5), ("spacetime.mass", 1.01), ("equations.gamma0", 1):
        log = imexbh("resume", run.folder, sets={"time.end": 2, key: value}, ranks=2, status=2).stderr
        assert log.count(f"{key} cannot change") == 1
    assert "has finished" in imexbh("resume", run.folder).stderr
    assert contents() == before and json.loads(before[run.folder / "summary.json"])["status"] == "finished"
