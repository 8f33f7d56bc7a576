"""How long a table takes to read, and how much memory, against pandas alone.

python -m examples.benchmarks.reading
"""

import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import neo_oscinfer as oi
from examples.benchmarks.tables import fastest, hardware, peak_memory, print_table
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.read.sources import opened

N_ROWS = 1_000_000


def read_samples(path: Path) -> None:
    """Everything that comes before the detector."""
    with opened(path, Selection(signal=True)) as contents:
        for read in contents.signals.values():
            (signal,) = read()
            signal.times(0, signal.n_samples)
            signal.values(0, signal.n_samples, list(range(len(signal.names))))


def long_tables(folder: Path) -> Iterable[list[str]]:
    rng = np.random.default_rng(0)
    ids, beats = rng.integers(50, size=N_ROWS), rng.normal(1, 0.01, (4, N_ROWS)).cumsum(axis=1)
    spikes = {"unit": ids, "time_s": (beats[0] / 50).round(5)}
    named = spikes | {"unit": np.char.add("A", ids.astype(str)), "peak (mV)": beats[1].round(3) % 1}
    wide = {f"cell {n} (s)": times.round(4) for n, times in enumerate(beats)}
    clock = np.arange(N_ROWS) / 100
    traces = {"time_s": clock} | {f"ROI {n}": np.sin(clock + n).round(4) for n in range(3)}
    yield ["A million rows", "pandas", "Time / pandas", "Memory / pandas"]
    for title, columns, style in [
        ("A row a spike, 50 units", spikes, {}),
        ("The same, with names and amplitudes", named, {}),
        ("The same, with decimal commas", named, {"sep": ";", "decimal": ","}),
        ("A column a cell, 4 cells", wide, {}),
        ("The same, separated by spaces", wide, {"sep": " "}),
        ("Traces, 3 channels", traces, {}),
    ]:
        pd.DataFrame(columns).to_csv(path := folder / "table.csv", index=False, **style)
        ours = partial(read_samples if columns is traces else oi.read_spiketrains, path)
        theirs = partial(pd.read_csv, path, **style)
        seconds, memory = fastest(ours, theirs, repeats=7), peak_memory(ours) / peak_memory(theirs)
        yield [title, f"{seconds[1]:.3f} s", f"{seconds[0] / seconds[1]:.1f}", f"{memory:.1f}"]


def wide_tables(folder: Path) -> Iterable[list[str]]:
    rng = np.random.default_rng(0)
    yield ["Ten times the width", "Narrow", "Wide", "Ratio"]
    for title, shapes, axis in [
        ("Two rows of 8,000 and of 80,000 spikes", [(2, 8000), (2, 80_000)], 1),
        ("500 and 5,000 columns of 100 spikes", [(100, 500), (100, 5000)], 0),
    ]:
        jobs = []
        for shape in shapes:
            times = rng.normal(1, 0.01, shape).cumsum(axis=axis)
            np.savetxt(path := folder / f"{shape[1]}.csv", times, "%.4f", ",")
            jobs.append(partial(oi.read_spiketrains, path, time_unit="s"))
        narrow, wide = fastest(*jobs, repeats=3)
        yield [title, f"{narrow:.2f} s", f"{wide:.2f} s", f"{wide / narrow:.1f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print_table(f"Long tables ({hardware()})", long_tables(Path(name)))
        print_table("Wide tables", wide_tables(Path(name)))
