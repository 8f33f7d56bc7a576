"""A record as plain DynamicTables in ``processing/ecephys``, which need no extension."""

import io
import json
import os
import re
import shutil
import warnings
from collections.abc import Iterator
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data import limits
from neo_oscinfer.data.places import real_path
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.nwb.stores import guarded, has_locks, open_hdf5
from neo_oscinfer.read.result_files import NWB_MODULE, NWB_PREFIX, NWB_RECORD, result_names
from neo_oscinfer.store.atomic import replacing
from neo_oscinfer.store.migrations import Fields
from neo_oscinfer.store.nwb_writing import column, image_of, load_pynwb, new_file, table
from neo_oscinfer.store.records import Record, require_known_version

_WRITE_APART = "Write the result to a file of its own."


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each value as JSON, under a JSON Pointer. "#" marks a place in a list of objects."""
    if isinstance(value, dict) and value:
        for name, item in value.items():
            escaped = str(name).replace("~", "~0").replace("/", "~1").replace("#", "~2")
            yield from _leaves(item, f"{key}/{escaped}")
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for place, item in enumerate(value):
            yield from _leaves(item, f"{key}/#{place}")
    else:
        yield key, json.dumps(value, default=str)


def _tree(leaves: list[tuple[list[str], Any]]) -> Any:
    """The value whose `_leaves` these are, each with the steps of its pointer."""
    if not leaves[0][0]:
        return leaves[0][1]
    branches: dict[str, list[tuple[list[str], Any]]] = {}
    for (first, *rest), value in leaves:
        branches.setdefault(first, []).append((rest, value))
    if first.startswith("#"):
        return list(map(_tree, branches.values()))
    return {
        key.replace("~2", "#").replace("~1", "/").replace("~0", "~"): _tree(branch)
        for key, branch in branches.items()
    }


def _spike_tables(spikes: Fields, name: str) -> Iterator[Any]:
    if spikes["times"].size:
        meaning = "Seconds, a column a train; NaN where a spike is missing"
        columns = [column("times", meaning, spikes["times"].magnitude.T)]
        if spikes["drive_times"] is not None:
            meaning = "Seconds: the recorded drive's event"
            columns.append(column("drive_times", meaning, spikes["drive_times"].magnitude))
        yield table(f"{name}_cycles", "The aligned spikes, a row a cycle", columns)
    left_out = {
        f"{kind} {place}": times.magnitude
        for kind in ("extra", "unused")
        for place, times in enumerate(spikes[f"{kind}_times"])
    }
    left_out["slip 0"] = spikes["slip_times"].magnitude
    labels = [label for label, times in left_out.items() for _ in times]
    if labels:
        columns = [
            column("kind", "extra or unused, with the train's place from 0; or slip 0", labels),
            column("time", "Seconds", np.concatenate(list(left_out.values()))),
        ]
        yield table(f"{name}_left_out", "The spikes that are in no cycle, and the slips", columns)


def encoded(record: Record, name: str = NWB_PREFIX) -> bytes:
    """The content of a file that holds only this result."""
    file = new_file("Coupling and noise of synchronised oscillators, inferred")
    module = file.create_processing_module("ecephys", "Results inferred from spike times")
    keys, values = map(list, zip(*_leaves(record.fields), strict=True))
    columns = [
        column("key", "Where the value stands in the result, such as /coupling/value", keys),
        column("value", "The value as JSON; times are in seconds", values),
    ]
    meaning = "A result of neo-oscinfer: verdict, estimates, checks and provenance, a row a value"
    module.add(table(name + NWB_RECORD, meaning, columns))
    for spike_table in _spike_tables(record.spikes, name) if record.spikes else ():
        module.add(spike_table)
    return image_of(file)


def _faults(path: Path, label: str) -> set[str]:
    """What the file's own schema objects to."""
    pynwb = load_pynwb()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the age of the user's file
        try:
            if has_locks(path):
                return set(map(str, pynwb.validate(path=str(path))))
            with open_hdf5(path) as file, pynwb.NWBHDF5IO(file=file, mode="r") as reader:
                return set(map(str, pynwb.validate(io=reader)))
        except Exception as error:
            raise InputError(
                f"{label} cannot be validated ({printable(error)}), so nothing is added to it. "
                f"{_WRITE_APART}"
            ) from error


def _add(record: Record, copy: Path) -> None:
    """Add the record by HDF5's own copy, since pynwb would relabel the file's schema."""
    with open_hdf5(copy, "r+") as file:
        names = chain([NWB_PREFIX], (f"{NWB_PREFIX}_{number}" for number in count(2)))
        name = next(name for name in names if name not in result_names(file))
        with open_hdf5(io.BytesIO(encoded(record, name)), "r+") as image:
            for new_table in image[NWB_MODULE].values():
                # NWB 2.1 wants these in ASCII, which later versions take too.
                new_table.attrs["colnames"] = np.array(list(new_table.attrs["colnames"]), dtype="S")
                if NWB_MODULE in file:
                    image.copy(new_table, file[NWB_MODULE])
            if NWB_MODULE not in file:
                image.copy(NWB_MODULE, file.require_group("processing"))


def append(record: Record, path: Path) -> None:
    """Add the record to a copy of the file, which takes its place if it is still valid."""
    label = printable(path)
    with replacing(path, overwrite=True) as copy:
        path = real_path(path)  # where its relative links count from
        # Held open, the file cannot be written by another program meanwhile.
        with guarded(label, open_hdf5)(path) as original:
            before = path.stat()
            if "nwb_version" not in original.attrs:
                raise InputError(f"{label} is not NWB 2. {_WRITE_APART}")
            if not before.st_mode & 0o222 or not os.access(path, os.W_OK):
                raise InputError(f"{label} is read-only. {_WRITE_APART}")
            shutil.copyfile(path, copy)
            try:
                _add(record, copy)
            except RuntimeError as error:  # how HDF5 reports a full disk on closing
                code = re.search(r"errno = (\d+)", str(error))
                raise (OSError(int(code[1]), "") if code else OSError(str(error))) from error
            faults = _faults(copy, label)
            if faults:
                faults -= _faults(path, label)
            if faults:
                raise InputError(
                    f"{label} would not be valid with the result in it "
                    f"({listing(sorted(faults), 2)}), and was left as it is. {_WRITE_APART}"
                )
            if path.stat().st_mtime_ns != before.st_mtime_ns:
                raise InputError(f"{label} changed while the result was being added. Try again.")


def _whole(dataset: Any) -> Any:
    """All of a dataset, unless it is too large to unpack."""
    limits.require_unpackable(dataset.nbytes, printable(Path(dataset.file.filename).name))
    return (dataset.asstr() if dataset.dtype.kind == "O" else dataset)[:]


def _spikes(module: Any, name: str, cycles: Fields) -> Fields:
    """The long arrays of a result's cycles. A table that would have no rows was not written."""

    def stored(path: str, n_rows: int) -> Any:
        return _whole(module[f"{name}_{path}"]) if n_rows else np.empty(0, dtype=object)

    n_cycles = cycles["n_cycles"]
    n_left_out = cycles["n_extra"] + cycles["n_unused"] + cycles["n_slips"]
    labels, times = stored("left_out/kind", n_left_out), stored("left_out/time", n_left_out)
    places = range(cycles["n_trains"])
    return {
        "times": stored("cycles/times", n_cycles).T,
        "extra_times": [times[labels == f"extra {place}"] for place in places],
        "unused_times": [times[labels == f"unused {place}"] for place in places],
        "slip_times": times[labels == "slip 0"],
        "drive_times": stored("cycles/drive_times", n_cycles) if cycles.get("has_drive") else None,
    }


def read(path: Path, name: str | None) -> Record:
    """The record of the result with this name, or of the file's only one."""
    label = printable(path)
    with open_hdf5(path) as file:
        names = result_names(file)
        if not names:
            raise InputError(f"{label} holds no result. For its spikes, use read_spiketrains.")
        if name not in names and (name is not None or len(names) > 1):
            raise InputError(f"Choose among the results in {label} with name=: {listing(names)}.")
        name, module = name or names[0], file[NWB_MODULE]
        keys, values = (_whole(module[name + NWB_RECORD][part]) for part in ("key", "value"))
        require_known_version(values[list(keys).index("/format_version")], label)
        pairs = zip(keys, values, strict=True)
        fields = _tree([(key.split("/")[1:], json.loads(value)) for key, value in pairs])
        spikes = _spikes(module, name, fields["cycles"]) if "cycles" in fields else None
    return Record(fields, spikes)
