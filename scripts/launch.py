"""Finds or builds imexbh, and runs it for the scripts that make studies."""

import functools
import io
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from series import Real

ROOT = Path(__file__).resolve().parent.parent
INPUTS = ROOT / "inputs"

Summary = dict[str, Any]


class StudyError(Exception):
    """Ends a script with a message and no traceback."""


@functools.cache
def program() -> str:
    """The program that IMEXBH names, or else the checkout's, brought up to date."""
    if named := os.environ.get("IMEXBH"):
        return named
    setup = subprocess.run([ROOT / "scripts" / "setup", "--print-path"], stdout=subprocess.PIPE, text=True)
    environment = os.environ | {"PATH": setup.stdout.strip()}
    if setup.returncode or subprocess.call(
        ["cargo", "build", "--release", "--locked"], cwd=ROOT, env=environment
    ):
        raise StudyError("imexbh could not be built")
    return str(ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release" / "imexbh")


def ask(*arguments: object) -> str:
    """The output of a verb that needs no MPI."""
    result = subprocess.run([program(), *map(str, arguments)], capture_output=True, text=True)
    if result.returncode:
        raise StudyError(result.stderr.strip().removeprefix("error: "))
    return result.stdout


def table(text: str) -> Real:
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, ndmin=2)


def sample(folder: Path, points: Real) -> Real:
    """The 50 fields of a run's last snapshot at each point."""
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        np.savetxt(file.name, points, delimiter=",", header="x,y,z", comments="")
        return table(ask("sample", folder, "--points", file.name))[:, 3:]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def mpi_environment(processes: int) -> dict[str, str]:
    """Lets Open MPI run as root and on any number of cores, and leaves a rank's threads unpinned."""
    settings = {
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "OMPI_MCA_hwloc_base_binding_policy": "none",
        "OMPI_MCA_mpi_yield_when_idle": str(int(processes > cores())),
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        "PRTE_MCA_hwloc_default_binding_policy": "none",
    }
    return settings | dict(os.environ)


@dataclass(frozen=True)
class Run:
    """An input with some keys changed, and the folder for its results."""

    input: Path
    folder: Path
    sets: Mapping[str, object] = field(default_factory=dict)
    ranks: int = 1
    threads: int = 1
    # Whether a blow-up is a result and not an error.
    may_fail: bool = False

    def overrides(self) -> list[str]:
        return [f"--set={key}={'null' if value is None else value}" for key, value in self.sets.items()]

    def summary(self) -> Summary:
        path = self.folder / "summary.json"
        return dict(json.loads(path.read_text())) if path.exists() else {"status": "absent"}

    def is_done(self) -> bool:
        summary = self.summary()
        # A failure to write is no result.
        blew_up = summary["status"] == "failed" and not summary["reason"].startswith("cannot")
        return summary["status"] == "finished" or (self.may_fail and blew_up)

    def check(self) -> None:
        """Refuses a bad input, and a folder that holds a run of another."""
        wanted, path = (
            ask("validate", self.input, *self.overrides(), "--ranks", self.ranks),
            self.folder / "input.yaml",
        )
        if path.exists() and settings(path.read_text()) != settings(wanted):
            raise StudyError(
                f"{self.folder} holds a run of another input; move it, or choose another --output"
            )

    def complete(self, launcher: Sequence[str] | None = None) -> Summary:
        """Runs or resumes it, unless it is done. A `launcher` takes the arguments of `imexbh run`."""
        self.check()
        if not self.is_done():
            print(f"running {self.folder}", file=sys.stderr, flush=True)
            start = [str(self.input), "--output", str(self.folder), *self.overrides()]
            if launcher:
                words = [*launcher, *start]
            else:
                verb = (
                    ["resume", str(self.folder)] if (self.folder / "input.yaml").exists() else ["run", *start]
                )
                mpirun = ["mpirun", "-n", str(self.ranks)] if self.ranks > 1 else []
                words = [*mpirun, program(), *verb, "--threads", str(self.threads)]
            self.folder.parent.mkdir(parents=True, exist_ok=True)
            log = self.folder.with_name(self.folder.name + ".log")
            environment = os.environ if launcher else mpi_environment(self.ranks * self.threads)
            with log.open("a") as out:
                subprocess.call(
                    words,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=out,
                    env={**environment, "IMEXBH": program()},
                )
            if not self.is_done():
                raise StudyError(f"the run in {self.folder} did not finish; see {log}")
        return self.summary()


def settings(resolved: str) -> list[str]:
    """The lines of a resolved input, with a split that the scheduler chose turned back into `auto`."""
    chosen = r"(?m)^  explicit_beyond: .*# chosen by auto$"
    lines = re.sub(chosen, "  explicit_beyond: auto", resolved).splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def pinned(path: Path, sets: list[str], folder: Path) -> tuple[Path, list[str]]:
    """An input and its changes for a study, whose own changes must not make `accuracy` choose other grids."""
    lines = ask("validate", path, *(f"--set={text}" for text in sets)).splitlines(keepends=True)
    kept = [line for line in lines if not line.startswith(("accuracy:", "#"))]
    if not any(line.startswith("accuracy:") for line in lines):
        return path, sets
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "pinned.yaml").write_text("".join(kept))
    return folder / "pinned.yaml", [text for text in sets if not text.startswith(("accuracy", "domain"))]
