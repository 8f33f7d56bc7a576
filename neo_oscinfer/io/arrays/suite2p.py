"""The traces that suite2p writes. Its ops.npy is a pickle, so the user gives the frame rate."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from neo_oscinfer._support.text import counted, printable
from neo_oscinfer.data.origin import Origin, PassedOver
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.arrays.numpy_files import mapped
from neo_oscinfer.io.contents import Contents
from neo_oscinfer.io.selection import Selection, as_texts
from neo_oscinfer.io.signal import clockless_signal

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


def plane_contents(path: Path, selection: Selection) -> Contents:
    """A region's id is its row. Unless some are chosen, only those classed as cells are taken."""
    label, traces, verdicts = printable(path), mapped(path), path.with_name("iscell.npy")
    is_cell = mapped(verdicts) if verdicts.is_file() else np.ones(traces.shape[:1])
    if traces.ndim != 2 or is_cell.shape[:1] != traces.shape[:1]:
        raise InputError(f"{label} and iscell.npy differ in their regions. Run suite2p again.")
    is_cell = (is_cell if is_cell.ndim == 1 else is_cell[:, 0]) > 0
    is_chosen = selection.unit_ids is not None or bool(selection.where)
    rows = np.flatnonzero(is_cell | is_chosen)
    if not len(rows):
        raise InputError(f"No region of {label} is classed as a cell. Pass unit_ids='all'.")
    signal = replace(
        clockless_signal(as_texts(rows), traces.T, selection.time_unit, label),
        values=lambda start, stop, own: traces[rows[own], start:stop].T.astype(np.float64),
        columns={"iscell": is_cell[rows].tolist},
    )
    others = [name for name in TRACES if name != path.name and path.with_name(name).is_file()]
    notes = [PassedOver(name, f"{path.name} is read, unless you name another") for name in others]
    if n_left := len(is_cell) - len(rows):
        reason = "not classed as cells in iscell.npy; unit_ids='all' takes them too"
        notes.append(PassedOver(counted(n_left, "region"), reason))
    return Contents(
        label, signals={path.stem: lambda: [signal]}, origin=Origin().passing_over(notes)
    )
