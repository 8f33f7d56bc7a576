"""NWB on disk, at an address, or as pynwb's objects.

Files are read with h5py or zarr, which read only what is asked for and need none of the
extensions that a file may use.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.contents import Contents, Selection
from neo_oscinfer.io.nwb.objects import nodes_of_pynwb
from neo_oscinfer.io.nwb.series import is_series, series_signal
from neo_oscinfer.io.nwb.stores import (
    guarded,
    is_group,
    open_hdf5,
    open_url,
    without_secrets,
)
from neo_oscinfer.io.nwb.units import bounds_of, units_contents
from neo_oscinfer.io.nwb.zarr_store import ZarrGroup

_DEEPEST = 6


class _Lazy(Mapping[str, Any]):
    """Found on first use: a search of the whole file costs many requests over a network."""

    def __init__(self, find: Callable[[], dict[str, Any]]) -> None:
        self._all = cache(find)

    def __getitem__(self, key: str) -> Any:
        return self._all()[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self._all())


def _groups(parent: Any, names: Sequence[str], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name in names if prefix.count("/") < _DEEPEST else ():
        if is_group(item := parent.get(name)):
            yield prefix + name, item
            if not is_series(item) and "id" not in item:
                yield from _groups(item, list(item), f"{prefix}{name}/")


def _contents(root: Any, label: str, selection: Selection, guard: Callable[..., Any]) -> Contents:
    def signals() -> dict[str, Any]:
        found = _groups(root, ("acquisition", "processing", "analysis", "stimulus"))
        return {
            name: guard(partial(series_signal, name, group, guard))
            for name, group in found
            if is_series(group)
        }

    tables = {"units": root["units"]} if "units" in root else {}
    if not tables or selection.table is not None:
        found = _groups(root, ("processing", "analysis"))
        tables |= {name: group for name, group in found if "spike_times_index" in group}
    contents = Contents(
        label,
        lack=f"There is no Units table in {label}, so no spike times. Detect or sort the spikes "
        "first, and store them as units.",
    )
    intervals = dict(_groups(root.get("intervals", {}), list(root.get("intervals", ()))))
    if tables and not selection.sampled:
        table = selection.chosen_table(tables, "Units tables", label)
        contents = units_contents(table, bounds_of(intervals.get("invalid_times")), label)
    return replace(
        contents,
        load=guard(contents.load),
        columns={name: guard(column) for name, column in contents.columns.items()},
        signals=_Lazy(guard(signals)),
        epochs={name: guard(partial(bounds_of, table)) for name, table in intervals.items()},
    )


def _stored(open_root: Callable[[], Any], label: str, selection: Selection) -> Contents:
    selection.refuse_other_than_seconds(label)
    guard = partial(guarded, label)
    root = guard(open_root)()
    if "nwb_version" in root.attrs:
        return guard(_contents)(root, label, selection, guard)
    if "nwb_version" in root or "neurodata_version" in root:
        raise InputError(
            f"{label} is an NWB 1.x file. Convert it to NWB 2, or save its spike times as a "
            "table with the columns unit,time_s."
        )
    raise InputError(
        f"{label} is an HDF5 or Zarr file, but not NWB. Load its spike times yourself and pass "
        "them as arrays, or save them as a table with the columns unit,time_s."
    )


def hdf5_contents(path: Path, selection: Selection, stack: ExitStack) -> Contents:
    return _stored(lambda: stack.enter_context(open_hdf5(path)), printable(path), selection)


def zarr_contents(path: Path, selection: Selection) -> Contents:
    return _stored(partial(ZarrGroup, path), printable(path), selection)


def url_contents(url: str, selection: Selection, stack: ExitStack) -> Contents:
    return _stored(partial(open_url, url, stack), printable(without_secrets(url)), selection)


def pynwb_contents(containers: Sequence[Any], selection: Selection) -> Contents:
    """An `NWBFile`, a `Units` table, or one or more `TimeSeries`."""
    label = "the NWB file"
    guard = partial(guarded, label, remedy="Keep its file open during the call, or pass the path.")
    root, source = guard(nodes_of_pynwb)(containers)
    contents = guard(_contents)(root, label, selection, guard)
    chosen = hasattr(containers[0], "data")
    return replace(contents, source=source, is_file=True, are_signals_chosen=chosen)
