"""A record as plain DynamicTables in ``processing/ecephys``, which need no extension."""

import json
import os
import re
import shutil
import warnings
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data import limits
from neo_oscinfer.data.places import real_path
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.nwb.stores import guarded, has_locks, open_hdf5
from neo_oscinfer.store.atomic import replacing
from neo_oscinfer.store.nwb_writing import image_of, load_pynwb, new_file
from neo_oscinfer.store.records import Fields, Record, SpikeTimes, require_known_version

_MODULE, _NAME, _RECORD = "processing/ecephys", "oscinfer", "_record"
_KINDS = ("extra", "unused", "slip")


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


def _table(name: str, description: str, **columns: tuple[str, Any]) -> Any:
    core = load_pynwb().core
    data = [core.VectorData(name=n, description=own[0], data=own[1]) for n, own in columns.items()]
    ids = np.arange(len(data[0].data))
    return core.DynamicTable(name=name, description=description, id=ids, columns=data)


def _spike_tables(spikes: SpikeTimes, name: str) -> Iterator[Any]:
    if spikes.times.size:
        times = ("Seconds, a column a train; NaN where a spike is missing", spikes.times.T)
        columns = {"times": times}
        if spikes.drive_times is not None:
            columns["drive_times"] = ("Seconds: the recorded drive's event", spikes.drive_times)
        yield _table(f"{name}_cycles", "The aligned spikes, a row a cycle", **columns)
    kinds = zip(_KINDS, (spikes.extra_times, spikes.unused_times, [spikes.slip_times]), strict=True)
    parts = {f"{kind} {n}": times for kind, trains in kinds for n, times in enumerate(trains)}
    if labels := [label for label, times in parts.items() for _ in range(len(times))]:
        yield _table(
            f"{name}_left_out",
            "The spikes that are in no cycle, and the slips",
            kind=("extra or unused, with the train's place from 0; or slip 0", labels),
            time=("Seconds", np.concatenate(list(parts.values()))),
        )


def _image(record: Record, name: str) -> Any:
    file = new_file("Coupling and noise of synchronised oscillators, inferred")
    module = file.create_processing_module("ecephys", "Results inferred from spike times")
    keys, values = map(list, zip(*_leaves(record.fields), strict=True))
    module.add(
        _table(
            name + _RECORD,
            "A result of neo-oscinfer: verdict, estimates, checks and provenance, a row a value",
            key=("Where the value stands in the result, such as /coupling/value", keys),
            value=("The value as JSON; times are in seconds", values),
        )
    )
    for table in _spike_tables(record.spikes, name) if record.spikes else ():
        module.add(table)
    return image_of(file)


def write(record: Record, path: Path, *, overwrite: bool) -> None:
    image = _image(record, _NAME)
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(image.getbuffer())


def _names_in(file: Any) -> list[str]:
    tables = [name for name in file.get(_MODULE, ()) if name.startswith(_NAME)]
    return sorted(name.removesuffix(_RECORD) for name in tables if name.endswith(_RECORD))


def holds_only_results(path: Path) -> bool:
    with open_hdf5(path) as file:
        return bool(_names_in(file)) and "units" not in file and not len(file["acquisition"])


def _validated(pynwb: Any, path: Path) -> Any:
    if has_locks(path):
        return pynwb.validate(path=str(path))
    with open_hdf5(path) as file, pynwb.NWBHDF5IO(file=file, mode="r") as reader:
        return pynwb.validate(io=reader)


def _faults(path: Path, label: str) -> set[str]:
    """What the file's own schema objects to."""
    pynwb = load_pynwb()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the age of the user's file
        try:
            return {str(fault) for fault in _validated(pynwb, path)}
        except Exception as error:
            raise InputError(
                f"{label} cannot be validated ({printable(error)}), so nothing is "
                "added to it. Write the result to a file of its own."
            ) from error


def _add(record: Record, copy: Path) -> None:
    """HDF5's own copy leaves the file's schema as it is, where pynwb would relabel it."""
    with open_hdf5(copy, "r+") as file:
        names = (_NAME if number == 1 else f"{_NAME}_{number}" for number in count(1))
        name = next(name for name in names if name + _RECORD not in file.get(_MODULE, ()))
        with open_hdf5(_image(record, name), "r+") as image:
            for table in image[_MODULE].values():
                # NWB 2.1 wants these in ASCII, which later versions take too.
                table.attrs["colnames"] = np.array(list(table.attrs["colnames"]), dtype="S")
            if _MODULE not in file:
                image.copy(_MODULE, file.require_group("processing"))
                return
            for table in image[_MODULE].values():
                image.copy(table, file[_MODULE])


def append(record: Record, path: Path) -> None:
    label = printable(path)
    with replacing(path, overwrite=True) as copy:
        path = real_path(path)  # where its relative links count from
        # Held open, the file cannot be written by another program meanwhile.
        with guarded(label, open_hdf5)(path) as original:
            before = path.stat()
            if "nwb_version" not in original.attrs:
                raise InputError(f"{label} is not NWB 2. Write the result to a file of its own.")
            if not before.st_mode & 0o222 or not os.access(path, os.W_OK):
                raise InputError(f"{label} is read-only. Write the result to a file of its own.")
            shutil.copyfile(path, copy)
            try:
                _add(record, copy)
            except RuntimeError as error:  # how HDF5 reports a full disk on closing
                code = re.search(r"errno = (\d+)", str(error))
                raise (OSError(int(code[1]), "") if code else OSError(str(error))) from error
            if (faults := _faults(copy, label)) and (faults := faults - _faults(path, label)):
                raise InputError(
                    f"{label} would not be valid with the result in it "
                    f"({listing(sorted(faults), 2)}), and was left as it is. Write the result to a "
                    "file of its own."
                )
            if path.stat().st_mtime_ns != before.st_mtime_ns:
                raise InputError(f"{label} changed while the result was being added. Try again.")


def _whole(dataset: Any) -> Any:
    limits.require_unpackable(dataset.nbytes, printable(Path(dataset.file.filename).name))
    return (dataset.asstr() if dataset.dtype.kind == "O" else dataset)[:]


def _spikes(module: Any, name: str, cycles: Fields) -> SpikeTimes:
    times = _whole(module[f"{name}_cycles/times"]).T if cycles["n_cycles"] else np.empty(0)
    labels, left = np.empty(0, dtype=object), np.empty(0)
    if cycles["n_extra"] + cycles["n_unused"] + cycles["n_slips"]:
        labels, left = (_whole(module[f"{name}_left_out/{key}"]) for key in ("kind", "time"))
    trains = range(cycles["n_trains"])
    extra, unused, slips = ([left[labels == f"{kind} {n}"] for n in trains] for kind in _KINDS)
    drive = None
    if cycles.get("has_drive"):
        drive = _whole(module[f"{name}_cycles/drive_times"]) if cycles["n_cycles"] else np.empty(0)
    return SpikeTimes(times, extra, unused, slips[0], drive)


def read(path: Path, name: str | None) -> Record:
    label = printable(path)
    with open_hdf5(path) as file:
        if not (names := _names_in(file)):
            raise InputError(f"{label} holds no result. For its spikes, use read_spiketrains.")
        if name not in names and (name is not None or len(names) > 1):
            raise InputError(f"Choose among the results in {label} with name=: {listing(names)}.")
        name, module = name or names[0], file[_MODULE]
        keys, values = (_whole(module[name + _RECORD][column]) for column in ("key", "value"))
        require_known_version(values[list(keys).index("/format_version")], label)
        pairs = zip(keys, values, strict=True)
        fields = _tree([(key.split("/")[1:], json.loads(value)) for key, value in pairs])
        return Record(
            fields, _spikes(module, name, fields["cycles"]) if "cycles" in fields else None
        )
