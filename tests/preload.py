"""Libraries that stand in for a part of the system, loaded ahead of it."""

import os
from pathlib import Path

from conftest import execute


def preloaded(name, folder, **variables):
    """The environment for a job with mocks/NAME.c."""
    library = folder / f"{name}.so"
    execute(["mpicc", "-shared", "-fPIC", "-o", library, Path(__file__).parent / "mocks" / f"{name}.c"])
    return os.environ | {"LD_PRELOAD": str(library)} | {key: str(value) for key, value in variables.items()}
