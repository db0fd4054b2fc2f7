"""The job scripts, on a real one-node Slurm that slurm/local starts and stops."""

import csv
import os
import shutil
import sys

import pytest
from conftest import BINARY, ROOT, execute
from runs import SMALL, Run, assert_same_series, evolve, source

pytestmark = pytest.mark.skipif(
    os.geteuid() != 0
    or not shutil.which("slurmctld", path=f"{os.environ['PATH']}:/usr/sbin")
    or execute(["unshare", "--net", "--pid", "--mount-proc", "--fork", "true"], status=None).returncode != 0,
    reason="a private Slurm needs root, namespaces and slurm-wlm",
)
AWKWARD = """it's a "run" $(touch injected) %j"""
DRAIN = "while [[ -n $(squeue --noheader) ]]; do sleep 0.2; done"


def on_slurm(folder, script, *arguments, timeout=180):
    environment = os.environ | {"IMEXBH": str(BINARY), "JOBS": str(ROOT / "slurm")}
    words = [ROOT / "slurm" / "local", "bash", "-ec", script, "bash", *arguments]
    result = execute(words, cwd=folder, env=environment, timeout=timeout)
    assert not list(folder.rglob("injected"))
    return result


def test_a_signalled_job_checkpoints_requeues_itself_and_finishes(tmp_path):
    sets, folder = {"time.end": 120, "time.max_step": 0.25}, tmp_path / AWKWARD
    # The signal is the one that --signal has Slurm send ahead of the time limit.
    script = f"""
        job=$(sbatch --parsable --output=log "$JOBS/run.sbatch" "$@")
        until compgen -G '*/checkpoints/*.ckpt' >/dev/null; do
            [[ -n $(squeue --noheader) ]] || {{ cat log >&2 && exit 1; }}
            sleep 0.02
        done
        scancel --batch --signal=USR1 "$job"
        {DRAIN}
    """
    on_slurm(
        tmp_path,
        script,
        source(folder, SMALL),
        folder,
        *(f"--set={key}={value}" for key, value in sets.items()),
    )
    log = (tmp_path / "log").read_text()
    assert "by signal USR1" in log and "attempt 2: imexbh resume" in log and "on 2 ranks" in log
    assert_same_series(Run(folder), evolve(tmp_path / "whole", SMALL, sets, ranks=2))


def test_a_job_measures_the_error_of_a_run(tmp_path):
    run = evolve(tmp_path / AWKWARD, SMALL)
    on_slurm(tmp_path, 'sbatch --wait --output=log "$JOBS/run.sbatch" converge "$1"', run.folder)
    assert "wave at r = 12" in (tmp_path / "log").read_text() and (run.folder / "errors.json").exists()
    assert Run(run.folder / "finer").summary["ranks"] == 2


@pytest.mark.slow
def test_slurm_itself_signals_a_job_before_its_time_limit(tmp_path):
    # Slurm looks at time limits twice a minute, so the first attempt must outlast that.
    script = f"""
        sbatch --output=log --time=2 --signal=B:USR1@110 "$JOBS/run.sbatch" "$@"
        {DRAIN}
    """
    on_slurm(
        tmp_path,
        script,
        source(tmp_path / "run", SMALL),
        "run",
        "--set=time.end=5000",
        "--set=time.step=0.25",
        timeout=900,
    )
    assert "by signal USR1" in (tmp_path / "log").read_text()
    assert Run(tmp_path / "run").summary["status"] == "finished"


@pytest.mark.slow
def test_a_sweep_and_a_scaling_study_run_as_jobs(tmp_path):
    script = f"""
        "$JOBS/sweep" "$1" "$2" 'time.end=1' 'time.end=2;spacetime.pulse.parity=odd' -- --ntasks=1
        {DRAIN}
        "$3" "$JOBS/../scripts/scaling" "$1" --slurm --study strong --threads 1 --steps 2 \
            --output "$2/scaling"
    """
    folder = tmp_path / AWKWARD
    on_slurm(tmp_path, script, source(folder, SMALL), folder, sys.executable)
    assert [Run(folder / case).summary["final_time"] for case in "12"] == [1, 2]
    assert "parity: odd" in (folder / "2" / "input.yaml").read_text()
    rows = csv.DictReader((folder / "scaling" / "scaling.csv").read_text().splitlines())
    assert [row["ranks"] for row in rows] == ["1", "2"]
    assert Run(folder / "scaling" / "strong-2x1").summary["ranks"] == 2
