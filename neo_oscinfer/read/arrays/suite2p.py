"""The traces that suite2p writes. Its ops.npy is a pickle, so the user gives the frame rate."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from neo_oscinfer._support.text import counted, printable
from neo_oscinfer.data.origin import Origin, PassedOver
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.arrays.numpy_files import mapped
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.joining import chosen_contents
from neo_oscinfer.read.selection import Selection, as_texts
from neo_oscinfer.read.signal import Signal, counted_times

TRACES = ("F.npy", "F_chan2.npy", "Fneu.npy", "Fneu_chan2.npy", "spks.npy")


def is_plane(folder: Path) -> bool:
    return (folder / TRACES[0]).is_file() and any(
        (folder / name).is_file() for name in ("iscell.npy", "ops.npy", "Fneu.npy")
    )


def planes_in(folder: Path) -> list[Path]:
    """The folder itself, or the planes within it or within its folder suite2p."""
    for places in ([folder], folder.glob("plane*"), folder.glob("suite2p/plane*")):
        if planes := sorted(filter(is_plane, places)):
            return planes
    return []


def _regions_contents(
    name: str, traces: Any, verdicts: Any, selection: Selection, label: str
) -> Contents:
    """The regions' traces, by row. Unless some are chosen, only those classed as cells."""
    traces = np.atleast_2d(traces)
    if traces.ndim != 2 or np.size(verdicts) not in (len(traces), 2 * len(traces)):
        raise InputError(f"{label} and its iscell differ in their regions. Run suite2p again.")
    is_cell = np.ravel(verdicts)[:: np.size(verdicts) // max(len(traces), 1) or 1] > 0
    is_chosen = selection.unit_ids is not None or bool(selection.where)
    rows, origin = np.flatnonzero(is_cell | is_chosen), Origin()
    if n_left := len(is_cell) - len(rows):
        reason = "not classed as cells in iscell; unit_ids='all' takes them too"
        origin = origin.passing_over([PassedOver(counted(n_left, "region"), reason)])
    if not len(rows):
        why_empty = f"No region of {label} is classed as a cell. Pass unit_ids='all'."
        return Contents(label, origin=origin, why_empty=why_empty)
    signal = Signal(
        as_texts(rows),
        traces.shape[1],
        lambda start, stop, taken: traces[rows[taken], start:stop].T.astype(np.float64),
        counted_times(selection.time_unit, label),
        columns={"iscell": is_cell[rows].tolist},
    )
    return Contents(label, signals={name: lambda: [signal]}, origin=origin)


def plane_contents(path: Path, selection: Selection) -> Contents:
    traces, verdicts = mapped(path), path.with_name("iscell.npy")
    is_cell = mapped(verdicts) if verdicts.is_file() else np.ones(traces.shape[:1])
    contents = _regions_contents(path.stem, traces, is_cell, selection, printable(path))
    others = [name for name in TRACES if name != path.name and path.with_name(name).is_file()]
    notes = [PassedOver(name, f"{path.name} is read, unless you name another") for name in others]
    return contents.passing_over(notes)


def saved_contents(variables: Mapping[str, Any], selection: Selection, label: str) -> Contents:
    """The traces of Fall.mat, which holds the arrays of a plane's folder."""
    names = [Path(name).stem for name in TRACES if Path(name).stem in variables]
    is_cell = variables["iscell"]
    read = {
        n: partial(_regions_contents, n, variables[n], is_cell, selection, label) for n in names
    }
    asked = [name for name in as_texts(selection.signal) if name in names]
    tables = selection.table or asked or names[:1]
    contents = chosen_contents(read, replace(selection, table=tables), "traces", label)
    others = (name for name in names if name not in tables)
    notes = (PassedOver(f"array '{name}'", "table (--table) does not name it") for name in others)
    return contents.passing_over(notes)
