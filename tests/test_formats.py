"""Stored runs keep opening.

data/format-N holds a stopped run as written in version N of every format. Add one for each new version, and
never renew an old one.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import imexbh
from runs import Run, evolve, scattered

POINTS = scattered(1.9, 14, 20)
# The first step of this run was taken with other conditions between its two coarse shells. The fields and
# the series differ by that truncation error.
BOUNDS = {"format-2": (1e-6, 1e-5)}


@pytest.mark.parametrize(
    "stored", sorted((Path(__file__).parent / "data").glob("format-*")), ids=lambda path: path.name
)
def test_a_stored_run_opens_and_resumes_to_what_its_input_gives(stored, tmp_path):
    old = Run(shutil.copytree(stored, tmp_path / "old"))
    fresh = evolve(tmp_path / "fresh", (stored / "input.yaml").read_text())
    assert "stopped" in imexbh("status", old.folder).stdout
    assert "volume.pvd" in imexbh("export", old.folder).stdout
    np.testing.assert_allclose(old.sample(POINTS, "--time", 0), fresh.sample(POINTS, "--time", 0), atol=1e-9)
    assert "resuming at t = 0.25" in imexbh("resume", old.folder, ranks=2).stderr
    of_fields, of_series = BOUNDS.get(stored.name, (1e-9, 1e-8))
    np.testing.assert_allclose(old.sample(POINTS), fresh.sample(POINTS), atol=of_fields)
    found, expected = old.series(), fresh.series()
    assert found.keys() == expected.keys()
    for name in (name for name in found if not name.endswith("Steps.dat")):
        np.testing.assert_allclose(found[name], expected[name], atol=of_series, err_msg=name)
