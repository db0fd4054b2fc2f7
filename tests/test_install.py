"""Each way of installing gives a program that runs the quickstart outside the checkout."""

import os
import shutil
import tarfile

import pytest
from conftest import ROOT, execute
from runs import Run

# Each builds the crate once more. The dependencies are shared.
TARGET = ROOT / "target" / "installs"
BUILD = {"timeout": 1800}


def assert_runs_the_quickstart(prefix):
    program = prefix / "bin" / "imexbh"
    execute([program, "init"], cwd=prefix)
    execute(["mpirun", "-n", 2, program, "run", "quickstart.yaml"], cwd=prefix)
    summary = Run(prefix / "runs" / "quickstart").summary
    assert summary["status"] == "finished" and summary["radiated"][0]["energy"] > 0


def cargo_install(prefix, *source):
    execute(["cargo", "install", "--locked", "--root", prefix, "--target-dir", TARGET, *source], **BUILD)
    assert_runs_the_quickstart(prefix)


@pytest.mark.slow
def test_cmake(tmp_path):
    build = tmp_path / "build"
    execute(["cmake", "-S", ROOT, "-B", build, f"-DCARGO_TARGET_DIR={TARGET}"])
    execute(["cmake", "--build", build], **BUILD)
    assert "100% tests passed" in execute(["ctest"], cwd=build).stdout
    execute(["cmake", "--install", build, "--prefix", tmp_path / "my prefix"])
    assert_runs_the_quickstart(tmp_path / "my prefix")


@pytest.mark.slow
def test_the_packaged_crate(tmp_path):
    execute(
        ["cargo", "package", "--locked", "--allow-dirty", "--no-verify", "--target-dir", tmp_path], cwd=ROOT
    )
    (crate,) = (tmp_path / "package").glob("imexbh-*.crate")
    with tarfile.open(crate) as archive:
        archive.extractall(tmp_path)
    cargo_install(tmp_path / "prefix", "--path", tmp_path / crate.stem)


@pytest.mark.slow
def test_a_git_url(tmp_path):
    cargo_install(tmp_path, "--git", ROOT.as_uri())


@pytest.mark.skipif(not shutil.which("cmake"), reason="needs CMake")
def test_cmake_names_a_wrong_petsc(tmp_path):
    environment = os.environ | {"PETSC_DIR": str(tmp_path), "PETSC_ARCH": "arch-none"}
    log = execute(["cmake", "-S", ROOT, "-B", tmp_path / "build"], env=environment, status=1).stderr
    assert "Correct PETSC_DIR and PETSC_ARCH" in " ".join(log.split())
