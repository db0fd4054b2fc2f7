"""Reads the time series of a run, finished or in progress."""

import re
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]

FORMAT_VERSION = 1
WAVES = "rh_FiniteRadii_CodeUnits.h5"
INFINITY = "rh_Infinity.h5"


@dataclass(frozen=True)
class Table:
    """A `.dat` dataset. `table["Time"]` is a column."""

    legend: list[str]
    rows: Real

    def __getitem__(self, name: str) -> Real:
        return self.rows[:, self.legend.index(name)]

    @property
    def time(self) -> Real:
        return self.rows[:, 0]


@dataclass(frozen=True)
class Sphere:
    """The waves at one radius: r h by (l, m), and `Radiated.dat`."""

    radius: float
    boundary: float
    modes: dict[tuple[int, int], Complex]
    radiated: Table
    # At infinity: the time after which the boundary's echo spoils the wave.
    echo: float = np.inf


def opened(path: Path) -> h5py.File:
    # A run never writes the file that has this name, so no lock is needed.
    file = h5py.File(path, "r", locking=False)
    if file.attrs.get("FormatVersion", FORMAT_VERSION) > FORMAT_VERSION:
        file.close()
        raise OSError(f"{path} has a newer format; use the scripts of the imexbh that wrote it")
    return file


def tables_of(group: h5py.Group) -> dict[str, Table]:
    tables: dict[str, Table] = {}

    def visit(name: str, item: object) -> None:
        if isinstance(item, h5py.Dataset) and name.endswith(".dat") and len(item):
            legend = [word.decode() if isinstance(word, bytes) else word for word in item.attrs["Legend"]]
            tables[name] = Table(legend, item[...])

    group.visititems(visit)
    return tables


def read(path: Path) -> dict[str, Table]:
    """The tables of a file that have rows, by their paths; none if there is no such file."""
    if not path.exists():
        return {}
    with opened(path) as file:
        return tables_of(file)


def spheres(folder: Path, name: str = WAVES) -> list[Sphere]:
    """A run's waves, from the innermost radius outward."""
    if not (folder / name).exists():
        return []
    found = []
    with opened(folder / name) as file:
        for group in file.values():
            tables = tables_of(group)
            modes = {
                (int(match[1]), int(match[2])): table.rows[:, 1] + 1j * table.rows[:, 2]
                for path, table in tables.items()
                if (match := re.fullmatch(r"Y_l(\d+)_m(-?\d+)\.dat", path))
            }
            if modes:
                radius, boundary, echo = (
                    float(group.attrs.get(key, np.inf))
                    for key in ("CoordRadius", "OuterBoundaryRadius", "EchoTime")
                )
                found.append(Sphere(radius, boundary, modes, tables["Radiated.dat"], echo))
    return sorted(found, key=lambda sphere: sphere.radius)
