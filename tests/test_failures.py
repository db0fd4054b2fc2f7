"""Each failure, on two ranks, ends the job within seconds with one message, and keeps a checkpoint."""

import os
import re
import shutil

import pytest
from conftest import command, execute, imexbh
from preload import preloaded
from runs import SMALL, Run, evolve, source

# A rank that is left waiting would wait for ever.
LIMITS = {"ranks": 2, "status": 1, "timeout": 30}


def only_error(log):
    (line,) = re.findall(r"^error: .*", log, re.MULTILINE)
    return line


def assert_resumes(folder, **options):
    assert "resuming at t" in imexbh("resume", folder, **options).stderr
    assert Run(folder).summary["status"] == "finished"


def in_own_mount(place, script, words):
    """Runs a script and a command where `place` is a file system of 3 MB, and copies that out."""
    enter = ["unshare", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    if (
        not shutil.which("unshare")
        or execute([*enter, "mount", "-t", "tmpfs", "none", place], status=None).returncode
    ):
        pytest.skip("this system allows no private mounts")
    steps = (
        f'mount -t tmpfs -o size=3m none "$0"; {script}; "$@"; status=$?; cp -r "$0" "$0-copy"; exit $status'
    )
    environment = os.environ | {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    return execute([*enter, "sh", "-c", steps, place, *words], status=1, timeout=30, env=environment).stderr


def test_a_full_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    sets = {"output.snapshot_every": 1, "output.checkpoint_every": 1}
    words = command("run", source(tmp_path / "hole", SMALL), "--output", disk / "run", sets=sets, ranks=2)
    assert "No space left on device" in only_error(in_own_mount(disk, "true", words))
    assert_resumes(tmp_path / "disk-copy" / "run")


def test_an_unwritable_folder(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    words = command("run", source(tmp_path / "hole", SMALL), "--output", disk / "run", ranks=2)
    assert "Read-only file system" in only_error(in_own_mount(disk, 'mount -o remount,ro "$0"', words))


def test_a_folder_that_stops_taking_files(tmp_path):
    run = evolve(tmp_path / "run", SMALL, {"time.end": 1})
    (obstacle := run.folder / "snapshots" / ".draft").mkdir()
    assert "cannot write" in only_error(imexbh("resume", run.folder, sets={"time.end": 2}, **LIMITS).stderr)
    obstacle.rmdir()
    assert_resumes(run.folder)


def test_a_nan(tmp_path):
    run = evolve(tmp_path / "run", SMALL, {"time.stepper": "dp5", "time.step": 0.5}, **LIMITS)
    assert "non-finite" in only_error(run.log) and "non-finite" in run.summary["reason"]
    assert_resumes(run.folder, sets={"time.step": None, "time.end": 1})


@pytest.mark.parametrize("split", ["none", 4])
def test_a_diverging_solver(split, tmp_path):
    options = ["--", "-snes_max_it", 1, "-snes_rtol", 1e-30, "-snes_atol", 0, "-snes_stol", 0]
    run = evolve(
        tmp_path / "run", SMALL, {"time.step": 0.0625, "time.explicit_beyond": split}, *options, **LIMITS
    )
    assert "the implicit solver failed" in only_error(run.log)
    assert_resumes(run.folder, sets={"time.end": 1})


def test_initial_data_that_does_not_exist(tmp_path):
    run = evolve(tmp_path / "run", SMALL, {"spacetime.pulse.amplitude": 1e3}, **LIMITS)
    assert "lower spacetime.pulse.amplitude" in only_error(run.log)


@pytest.mark.parametrize("rank", ["0", "1", "all"])
def test_a_panic(rank, tmp_path):
    run = evolve(tmp_path / "run", SMALL, env=os.environ | {"IMEXBH_PANIC_ON_RANK": rank}, **LIMITS)
    assert "panicked" in only_error(run.log) and "panicked" in imexbh("status", run.folder).stdout
    assert_resumes(run.folder)


def test_a_foreign_launcher_is_named_in_place_of_running_copies(tmp_path):
    run = evolve(tmp_path / "run", SMALL, env=os.environ | {"PMI_SIZE": "4", "PMI_RANK": "0"}, status=2)
    assert "4 copies that cannot see each other" in only_error(run.log) and not run.folder.exists()


@pytest.mark.parametrize("errno", [37, 95, 524])
def test_a_file_system_without_locks_is_no_failure(errno, tmp_path):
    environment = preloaded("flock", tmp_path, FLOCK_ERRNO=errno)
    run = evolve(tmp_path / "run", SMALL, {"time.end": 1}, ranks=2, env=environment)
    assert "lock" in run.log
    assert_resumes(run.folder, sets={"time.end": 2}, env=environment)
    assert run.table("Constraints").time[-1] == 2


def test_a_dangling_link_is_named(tmp_path):
    (tmp_path / "run").symlink_to(tmp_path / "gone")
    error = only_error(evolve(tmp_path / "run", SMALL, status=2).log)
    assert "link" in error and "gone" in error
