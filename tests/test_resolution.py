"""The warning of an under-resolved shell names the shell and the key that cures it."""

import json
import re

import pytest
from conftest import imexbh

PULSE = """
    spacetime: {pulse: {amplitude: 1e-3, radius: 15, width: 3}}
    domain: {edges: [1.9, 6, 25, 30], radial_points: [17, %d, 17], lmax: 3}
    time: {end: 0}
"""
KERR = """
    spacetime: {spin: [0, 0, 0.7]}
    domain: {edges: [1.68, 12, 24], radial_points: 17, lmax: %d}
    time: {end: 0}
"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [(PULSE % 11, [(1, "radial_points")]), (PULSE % 41, []), (KERR % 4, [(0, "lmax")]), (KERR % 11, [])],
    ids=["few points", "enough points", "low lmax", "enough lmax"],
)
def test_only_what_falls_short_is_named_and_only_once(text, expected, tmp_path):
    (tmp_path / "hole.yaml").write_text(text)
    log = imexbh("run", tmp_path / "hole.yaml", "--output", tmp_path / "out", ranks=2).stderr
    named = re.findall(r"t = 0: shell (\d+) .* is under-resolved: .* raise domain\.(\w+)", log)
    assert [(int(shell), key) for shell, key in named] == expected
    listed = json.loads((tmp_path / "out" / "summary.json").read_text())["under_resolved_shells"]
    assert [(shell, key) for key, shells in listed.items() for shell in shells] == expected
