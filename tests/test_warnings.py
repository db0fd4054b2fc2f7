"""A run that is unsound says so, in its log, its summary, `status` and its plot."""

import re
import sys

import pytest
from conftest import ROOT, execute, imexbh, slow
from runs import evolve, source

NARROW = """
spacetime: {pulse: {amplitude: 0.01, width: 0.5}}
domain: {outer_radius: 41.9, lmax: 4}
time: {end: 0}
"""


def test_a_pulse_too_narrow_for_the_grid_is_reported_everywhere(tmp_path):
    run = evolve(tmp_path / "run", NARROW)
    execute([sys.executable, ROOT / "scripts" / "plot", run.folder, "--output", tmp_path / "page.svg"])
    texts = [
        imexbh("validate", source(run.folder, NARROW)).stderr,
        run.log,
        imexbh("status", run.folder).stdout,
    ]
    for text in *texts, " ".join(run.summary["warnings"]), (tmp_path / "page.svg").read_text():
        assert "too narrow for the grid" in text
    assert any("constraints" in warning for warning in run.summary["warnings"])


@pytest.mark.parametrize(("radius", "boundary"), [(4, "excision sphere"), (38, "outer boundary")])
def test_a_pulse_on_a_boundary_is_reported(radius, boundary, tmp_path):
    sets = {"spacetime.pulse.width": 4, "spacetime.pulse.radius": radius}
    assert boundary in imexbh("validate", source(tmp_path / "run", NARROW), sets=sets).stderr


def test_growing_constraints_are_reported(tmp_path):
    # This boundary has growing modes.
    text = """
spacetime: {pulse: {amplitude: 1e-4, radius: 7, width: 1.5}}
domain: {edges: [1.9, 5, 8, 11.9], radial_points: 15, lmax: 2}
equations: {outer_boundary: frozen, gamma0: 1, viscosity: 0}
time: {end: 700, step: 2}
output: {every: 10, horizon_every: never}
"""
    run = evolve(tmp_path / "run", text, status=None)
    assert any("constraints" in warning and "grow" in warning for warning in run.summary["warnings"])


def test_inflow_is_noticed_without_a_search_for_the_horizon(tmp_path):
    sets = {"domain.edges": [1.99, 5, 12, 22, 32], "domain.lmax": 4, "output.wave_radii": [], "time.end": 20}
    run = evolve(tmp_path / "run", "strong-pulse", sets | {"output.horizon_every": "never"}, status=None)
    assert run.summary["inflow_at_excision"] and any("turned inward" in w for w in run.summary["warnings"])


@pytest.mark.parametrize(
    ("coordinates", "spin"),
    [slow("kerr-schild", 0.9), slow("spherical-kerr-schild", 0.9), ("spherical-kerr-schild", 0.99)],
)
def test_the_default_grid_is_sound_at_the_highest_spins(coordinates, spin, tmp_path):
    text = f"""
spacetime: {{spin: [0, 0, {spin}], coordinates: {coordinates}}}
domain: {{outer_radius: 30}}
time: {{end: 0.25}}
"""
    run = evolve(tmp_path / "run", text)
    assert run.summary["warnings"] == [] and ("spherical-kerr-schild is" in run.log) == (
        coordinates == "kerr-schild"
    )
    assert run.summary["horizon"]["dimensionless_spin"][2] == pytest.approx(spin, abs=1e-3)


def test_a_tolerance_without_a_pulse_is_said_to_do_nothing(tmp_path):
    sets = {"spacetime.pulse": None, "time.tolerance": 1e-9}
    log = imexbh("validate", source(tmp_path / "run", NARROW), sets=sets).stderr
    assert re.search("time.tolerance has no effect.*absolute_tolerance", log)
