"""Clock cells in five slices, under a blocker and after its washout.

    python -m examples.benchmarks.living.slices FOLDER [--images FOLDER]

FOLDER is `full_time_trajectories` of the data of Abel and colleagues, which the manual names.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq
from matplotlib.figure import Figure

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from examples.benchmarks.tables import print_table
from neo_oscinfer.study.effects import summarise_effects

# For each slice, the hours at which tetrodotoxin was added and washed out.
HOURS = {1: (90, 234), 2: (109, 252), 3: (82, 224), 4: (107, 240), 5: (113, 242)}
Recordings = dict[tuple[int, str], Any]


def _loaded(folder: Path, number: int, kind: str) -> Any:
    return np.loadtxt(folder / f"scn{number}_full_{kind}.csv", delimiter=",")


def events_in(folder: Path) -> Recordings:
    """The hours just after each change of medium are left out."""
    found = {}
    for number, (added, washed) in HOURS.items():
        traces = _loaded(folder, number, "data")
        parts = {"blocker": traces[added + 6 : washed - 2], "washout": traces[washed + 12 :]}
        for name, part in parts.items():
            signal = neo.AnalogSignal(part, "dimensionless", sampling_period=1 * pq.h)
            found[number, name] = quietly(oi.detect_events, signal, period=24 * pq.h)
    return found


def _text(result: oi.Inference) -> str:
    own = result.coupling
    if np.isnan(own.high):
        return f"none ({result.objections[0].name})"
    if not own.low:
        return f"at most {own.high:.2f}"
    if np.isinf(own.high):
        return f"at least {own.low:.2f}"
    return f"{own.value:.2f} ({own.low:.2f} to {own.high:.2f})"


def slices(folder: Path, recordings: Recordings) -> Iterable[list[Any]]:
    yield ["Slice", "Time", "Cells used", "Cycles", "Coupling", "Verdict", "As a tissue"]
    for (number, name), trains in recordings.items():
        result, places = quietly(oi.infer, trains, drive=False), _loaded(folder, number, "locs")
        tissue = quietly(oi.infer_tissue, trains, positions=places, drive=False)
        used, kind = (
            f"{result.cycles.n_trains} of {len(trains)}",
            f"{tissue.kind}, {tissue.verdict}",
        )
        yield [number, name, used, result.cycles.n_cycles, _text(result), result.verdict, kind]


def effects_in(recordings: Recordings) -> Any:
    named = {f"slice {number}, {name}": own for (number, name), own in recordings.items()}
    numbers, names = zip(*recordings, strict=True)
    table = quietly(oi.infer_many, named, drive=False, rng=0).assign(slice=numbers, medium=names)
    return oi.compare_conditions(table, condition="medium", subject="slice", reference="washout")


def first_slice(recordings: Recordings) -> Figure:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2, sharey=True), ("blocker", "washout"), strict=True):
        oi.plotting.plot_variances(quietly(oi.infer, recordings[1, name], drive=False), axes=axes)
        axes.set_title(name, loc="right")
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    parser.add_argument("--images", type=Path)
    asked = parser.parse_args()
    print_table("slices", slices(asked.folder, events := events_in(asked.folder)))
    print(f"\n{summarise_effects(effects := effects_in(events))}")
    if asked.images:
        first_slice(events).savefig(asked.images / "slice.png")
        oi.write_figure(effects, asked.images / "slices.png", overwrite=True)
