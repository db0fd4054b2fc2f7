"""No cost grows with a run's length, or passes through one rank. `-raP` shows the figures."""

import collections
import subprocess

import numpy as np
import pytest
from conftest import command, slow
from preload import preloaded
from runs import Run, evolve, source

QUIET = """
domain: {edges: [1.9, 6], radial_points: 5, lmax: 2}
equations: {well_balanced: true}
time: {end: 1, stepper: imex-euler, step: 100}
output: {constraints_every: 1e9, horizon_every: never, wave_radii: [5]}
"""


def bytes_written(folder, sets, **options):
    """By a quiet run, and the size of its series."""
    words = command("run", source(folder, QUIET), "--output", folder, sets=sets)
    # A shell's count of written bytes takes in those of the children that it has waited for.
    counts = subprocess.check_output(
        ["sh", "-c", '"$@" 2>/dev/null && cat /proc/$$/io', "sh", *words], text=True, **options
    )
    return int(counts.split("wchar:")[1].split()[0]), sum(f.stat().st_size for f in folder.glob("*.h5"))


@pytest.mark.parametrize("rows", [10**4, 10**5, slow(10**6)])
def test_series_are_written_less_than_three_times(rows, tmp_path):
    run = Run(tmp_path / "run")
    written, size = bytes_written(run.folder, {"time.end": rows})
    each = 1e6 * run.summary["evolution_seconds"] / rows
    print(f"{rows} rows: {written / size:.2f} times {size} bytes, {each:.0f} µs each")
    assert run.summary["final_time"] == rows and size < written < 3 * size


def longest_chain(folder, ranks):
    """The most messages in a row, each sent after the one before had arrived."""
    events = [
        collections.deque(line.split()[:2] for line in (folder / f"list.{r}").open()) for r in range(ranks)
    ]
    clocks, under_way = [0] * ranks, collections.defaultdict(collections.deque)
    while any(events):
        left = sum(map(len, events))
        for rank, own in enumerate(events):
            while own and (own[0][0] == "s" or under_way[int(own[0][1]), rank]):
                kind, other = own.popleft()
                if kind == "s":
                    under_way[rank, int(other)].append(clocks[rank] + 1)
                else:
                    clocks[rank] = max(clocks[rank], under_way[int(other), rank].popleft())
        assert sum(map(len, events)) < left
    return max(clocks)


@pytest.mark.slow
def test_no_rank_bears_more_than_the_logarithm_of_the_ranks(tmp_path):
    found = []
    for ranks in 4, 16, 32:
        (folder := tmp_path / str(ranks)).mkdir()
        sets = {
            "domain.edges": [1.9 + 4 * shell for shell in range(ranks + 1)],
            "domain.lmax": 8,
            "time.end": 1,
        }
        environment = preloaded("messages", folder, MESSAGES=folder / "list")
        summary = evolve(folder / "run", QUIET, sets, ranks=ranks, env=environment, timeout=300).summary
        assert summary["factorizations"] == 2
        found.append(
            [summary["checkpoint_bytes"], summary["busiest_memory_bytes"], longest_chain(folder, ranks)]
        )
    print("bytes in a checkpoint and memory of the busiest rank, and the longest chain of a job:", found)
    (bytes_, memory, chain) = np.array(found).T
    assert bytes_[2] < 1.1 * bytes_[0] and memory[2] < 1.5 * memory[0]
    # A chain along the ranks would gain more from 16 to 32 than from 4 to 16, and not half as much.
    assert chain[2] - chain[1] <= 0.55 * (chain[1] - chain[0])
