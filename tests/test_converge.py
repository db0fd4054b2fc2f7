"""`imexbh converge` measures a run's error."""

import json
import shutil
import sys

import numpy as np
import pytest
import truth
from conftest import ROOT, execute, imexbh, slow
from runs import SMALL, Run, assert_same_series, evolve

HAND_MADE = """
spacetime: {pulse: {strain: 1e-3, radius: 12, width: 3.5}}
domain: {outer_radius: 41.9, shells: 4, radial_points: 15, lmax: 4}
time: {end: 60}
output: {wave_radii: [15, 25], wave_lmax: 2, constraints_every: 60, horizon_every: 10}
"""
EXACT = {"domain.radial_points": 27, "time.tolerance": 1e-8, "time.step": None}


def errors(folder):
    return json.loads((folder / "errors.json").read_text())


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    return evolve(tmp_path_factory.mktemp("exact") / "run", HAND_MADE, EXACT)


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    run = evolve(tmp_path_factory.mktemp("measured") / "run", HAND_MADE)
    return Run(run.folder, printed=imexbh("converge", run.folder, ranks=2).stdout)


def test_every_estimate_is_near_the_true_error(measured, exact):
    found = errors(measured.folder)
    energy, gain = np.transpose(
        [
            (run.summary["radiated"][-1]["energy"], run.summary["horizon"]["christodoulou_mass"])
            for run in (measured, exact)
        ]
    )
    assert found["wave"] == pytest.approx(truth.error(measured.folder, exact.folder), rel=0.1)
    assert found["radiated_energy"] == pytest.approx(abs(energy[0] / energy[1] - 1), rel=0.5)
    assert found["mass"] == pytest.approx(abs(gain[0] - gain[1]), rel=0.5, abs=2e-11)
    (loudest,) = (mode for mode in found["modes"] if (mode["l"], mode["m"]) == (2, 2))
    assert loudest["error"] == pytest.approx(found["wave"], rel=0.01) and 1e-7 < found["omitted"] < 1e-3
    assert found["radius"] == 25 and f"{found['wave']:.1e}".replace("e-0", "e-") in measured.printed


@pytest.mark.parametrize(
    "sets",
    [
        {"time.tolerance": 1e-3},
        {"time.step": 1.5},
        slow({"time.step": 0.05, "time.stepper": "imex-euler"}),
        slow({"time.stepper": "dp5", "domain.radial_points": 13}),
        slow({"time.explicit_beyond": 21.9, "domain.radial_points": 15}),
    ],
    ids=str,
)
def test_it_sees_the_error_of_any_stepper(sets, exact, tmp_path):
    run = evolve(tmp_path / "run", HAND_MADE, {"domain.radial_points": 21} | sets, timeout=900)
    imexbh("converge", run.folder, timeout=900)
    ratio = errors(run.folder)["wave"] / truth.error(run.folder, exact.folder)
    print(f"estimate over the true error: {ratio:.2f}")
    assert 0.7 < ratio < 1.4


def test_status_and_the_plot_show_it_until_the_run_goes_on(measured, tmp_path):
    folder = shutil.copytree(measured.folder, tmp_path / "run")

    def shown():
        execute([sys.executable, ROOT / "scripts" / "plot", folder, "--output", tmp_path / "page.svg"])
        page = (tmp_path / "page.svg").read_text()
        return "in the wave" in imexbh("status", folder).stdout, "Error of the wave at r = 25" in page

    assert shown() == (True, True)
    imexbh("resume", folder, sets={"time.end": 65})
    assert shown() == (False, False)
    assert "resuming at t = 60" in imexbh("converge", folder).stderr
    assert shown() == (True, True) and errors(folder)["final_time"] == 65


def test_it_goes_on_where_it_stopped(tmp_path):
    whole, parts = (evolve(tmp_path / name, SMALL) for name in ("whole", "parts"))
    before = parts.series()
    imexbh("converge", whole.folder)
    log = imexbh("converge", parts.folder, "--wall-time", "0.01s", status=75).stderr
    assert "imexbh converge" in log and not (parts.folder / "errors.json").exists()
    imexbh("converge", parts.folder, "--threads", 2)
    assert_same_series(Run(parts.folder / "finer"), Run(whole.folder / "finer"))
    assert errors(parts.folder) == errors(whole.folder)
    assert "resuming" not in imexbh("converge", parts.folder).stderr
    np.testing.assert_equal(parts.series(), before)


def test_it_gives_the_errors_of_a_tides_rates(tmp_path):
    text = """
spacetime: {tide: {strength: 1e-5, frequency: 0.02, turn_on: 300}}
domain: {edges: [1.9, 5.5, 16], radial_points: 9, lmax: 4}
time: {end: 1200}
"""
    run, exact = (
        evolve(tmp_path / "run", text),
        evolve(tmp_path / "exact", text, {"domain.radial_points": 19}),
    )
    assert "heating" in imexbh("converge", run.folder).stdout
    assert truth.estimate(run.folder) == pytest.approx(truth.error(run.folder, exact.folder), rel=0.2)


def test_what_cannot_be_measured_is_refused(measured, tmp_path):
    assert "error" in imexbh("converge", tmp_path / "nothing", status=2).stderr
    blind = evolve(tmp_path / "blind", SMALL, {"output.wave_radii": [], "output.horizon_every": "never"})
    assert "neither waves nor a horizon" in imexbh("converge", blind.folder, status=2).stderr
    run = evolve(tmp_path / "run", SMALL)
    assert "no more degrees" in imexbh("converge", run.folder, "--set=domain.lmax=4", status=2).stderr
    assert not (run.folder / "finer").exists()
    shutil.copytree(measured.folder / "finer", run.folder / "finer")
    assert "another spacetime" in imexbh("converge", run.folder, status=2).stderr


def test_a_stored_run_of_the_first_format_is_measured(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "data" / "format-1", tmp_path / "run")
    imexbh("converge", folder)
    assert 0 < errors(folder)["mass"] < 1e-3
