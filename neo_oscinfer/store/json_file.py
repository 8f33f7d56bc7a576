"""A record as JSON: the layout of `to_dict()`, and the spike times beside it."""

import json
from pathlib import Path

import numpy as np

from neo_oscinfer._support.text import printable
from neo_oscinfer.data import limits
from neo_oscinfer.store.records import Record


def _serialisable(value: object) -> object:
    """An array as lists, with None for NaN. Anything else, such as a user's date, as text."""
    if not isinstance(value, np.ndarray):
        return str(value)
    return np.where(np.isnan(value), np.array(None), np.asarray(value)).tolist()


def encoded(record: Record) -> bytes:
    """The content of the file. A line a field keeps the estimates readable above the arrays."""
    fields = record.fields | ({"spikes": record.spikes} if record.spikes else {})
    lines = [
        f"{json.dumps(name)}: {json.dumps(value, allow_nan=False, default=_serialisable)}"
        for name, value in fields.items()
    ]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode("ascii")


def read(path: Path) -> Record:
    limits.require_unpackable(path.stat().st_size, printable(path))
    fields = json.loads(path.read_bytes())
    spikes = fields.pop("spikes", None)
    return Record(fields, spikes)
