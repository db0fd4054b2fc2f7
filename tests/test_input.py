"""Inputs and points files as people save them."""

import contextlib
import os
import re

import pytest
from conftest import INPUTS, ROOT, imexbh
from runs import SMALL, evolve

SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Latin-1 comment": lambda text: f"# Schrödinger, 90°\n{text}".encode("latin-1"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "capitals": lambda text: text.upper().encode(),
    "trailing blanks": lambda text: text.replace("\n", "  \n").rstrip().encode(),
    "Fortran numbers": lambda text: re.sub(r"(?<=[ \[,])(\d+)(?=[,\]\n])", r"\1.0d0", text).encode(),
}


@pytest.mark.parametrize("path", sorted(INPUTS.rglob("*.yaml")), ids=lambda path: path.stem)
def test_every_way_of_saving_a_shipped_input_gives_the_clean_result(path, tmp_path):
    clean = imexbh("validate", path)
    assert clean.stderr == ""
    for name, save in {"resolved": lambda _: clean.stdout.encode(), **SAVED}.items():
        (tmp_path / "hole.yaml").write_bytes(save(path.read_text()))
        assert imexbh("validate", tmp_path / "hole.yaml").stdout == clean.stdout, name


def test_every_way_of_saving_points_gives_the_clean_result(tmp_path):
    run, path = evolve(tmp_path / "run", SMALL, {"time.end": 0}), tmp_path / "points.csv"
    printed = set()
    for save in str.encode, *SAVED.values():
        path.write_bytes(save("x,y,z\n5,0,1e-8\n0,0,25\n"))
        printed.add(imexbh("sample", run.folder, "--points", path).stdout)
    (text,) = printed
    assert [len(line.split(",")) for line in text.splitlines()] == [53] * 3
    path.write_text("x,y,z\n5,0,0\n0,1,0\n")
    assert "point 2" in imexbh("sample", run.folder, "--points", path, status=2).stderr


def test_a_mistake_is_reported_once_and_makes_no_folder(tmp_path):
    log = evolve(tmp_path / "run", SMALL.replace("lmax: 4", "lmaks: 4"), ranks=3, status=2).log
    assert log.count("run.yaml:3: domain.lmaks is not a known key; did you mean domain.lmax?") == 1
    assert not (tmp_path / "run").exists()


def test_a_grid_that_needs_too_much_memory_is_refused_at_once(tmp_path):
    sets = {"domain.lmax": 127, "domain.radial_points": 128, "domain.shells": 200}
    assert "GB of memory" in evolve(tmp_path / "run", "perturbed", sets, status=2, timeout=10).log


def test_validate_suggests_an_excision_radius_that_fits_a_spinning_hole():
    sets = {"spacetime.spin": [0, 0.7, 0], "domain.inner_radius": 1.9}
    log = imexbh("validate", INPUTS / "quickstart.yaml", sets=sets, status=2).stderr
    radius = float(re.search(r"such as ([\d.]+)", log)[1])
    assert 1 < radius < 1 + 0.51**0.5
    imexbh("validate", INPUTS / "quickstart.yaml", sets=sets | {"domain.inner_radius": radius})


def test_init_writes_the_quickstart_and_overwrites_nothing(tmp_path):
    imexbh("init", cwd=tmp_path)
    assert (tmp_path / "quickstart.yaml").read_text() == (INPUTS / "quickstart.yaml").read_text()
    assert "exists" in imexbh("init", cwd=tmp_path, status=2).stderr


def test_the_manual_names_every_key():
    keys = re.findall(r"^  (\w+\.\w+): ", imexbh("init", "--keys").stdout, re.MULTILINE)
    manual = (ROOT / "docs" / "input.md").read_text()
    assert len(keys) > 30 and [key for key in keys if f"`{key}`" not in manual] == []


def test_the_version_names_the_libraries():
    assert re.search(r"(?s)MPI.*PETSc.* 3\.\d+.*HDF5.* \d\.\d+", imexbh("--version").stdout)


def test_a_terminal_gets_a_bar_and_a_log_plain_lines(tmp_path):
    plain = evolve(tmp_path / "log", SMALL).log
    assert "% after" in plain and "\r" not in plain and "\x1b" not in plain
    screen, terminal = os.openpty()
    evolve(tmp_path / "terminal", SMALL, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    # Reading past the end of a closed terminal is an error.
    with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as file:
        while chunk := file.read(4096):
            shown += chunk
    assert re.search(rb"\[[=> ]{20}\] +\d+%", shown) and b"% after" not in shown
