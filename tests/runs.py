"""A run of the binary, with what the tests read from its folder."""

import io
import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from conftest import INPUTS, imexbh
from imexbh import _series as series

# A small problem with everything in it: a pulse on the horizon, unequal shells, and every kind of output.
SMALL = """
spacetime: {pulse: {amplitude: 0.02, radius: 7, width: 3, m: 1}}
domain: {edges: [1.9, 4, 7, 10, 13, 16, 20, 25], radial_points: [13, 11, 12, 11, 9, 11, 10], lmax: 4}
time: {end: 6}
output: {every: 0.5, wave_radii: [12], wave_lmax: 2}
"""


@dataclass
class Run:
    folder: Path
    log: str = ""
    printed: str = ""

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text())

    def table(self, name):
        return series.read(self.folder / "Reductions.h5")[f"{name}.dat"]

    def iterations(self, least):
        """Those of each step of at least some size."""
        steps = self.table("Steps")
        return np.diff(steps["KrylovIterations"], prepend=0)[steps["StepSize"] >= least]

    def series(self):
        """The rows of every time series."""
        files = sorted(self.folder.glob("*.h5"))
        return {f"{path.name}/{name}": t.rows for path in files for name, t in series.read(path).items()}

    def sample(self, points, *options):
        path = self.folder.with_suffix(".csv")
        np.savetxt(path, points, delimiter=",", header="x,y,z", comments="")
        text = imexbh("sample", self.folder, "--points", path, *options).stdout
        return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, ndmin=2)[:, 3:]


def source(folder, text):
    """The file of an input that is given as YAML, or by its name in inputs/."""
    if ":" not in text:
        return INPUTS / f"{text}.yaml"
    path = folder.with_name(folder.name + ".yaml")
    path.write_text(text)
    return path


def evolve(folder, text, sets=None, *arguments, **options):
    result = imexbh("run", source(folder, text), "--output", folder, *arguments, sets=sets, **options)
    return Run(folder, result.stderr, result.stdout)


def resume_copy(run, folder, *arguments, **options):
    """Repeats a finished run in another folder, from its last checkpoint but one."""
    shutil.copytree(run.folder, folder)
    max((folder / "checkpoints").glob("*.ckpt")).unlink()
    (folder / "summary.json").unlink()
    return Run(folder, imexbh("resume", folder, *arguments, **options).stderr)


def scattered(inner, outer, count=200):
    directions = np.random.default_rng(0).normal(size=(count, 3))
    return directions * (np.geomspace(inner, outer, count) / np.linalg.norm(directions, axis=1))[:, None]


def assert_same_series(run, expected):
    """Bit for bit. A resumed job factors anew, so that count is left out."""
    found, expected = run.series(), expected.series()
    assert found.keys() == expected.keys()
    for name in found:
        columns = slice(-1 if name.endswith("/Steps.dat") else None)
        np.testing.assert_array_equal(found[name][:, columns], expected[name][:, columns], err_msg=name)
