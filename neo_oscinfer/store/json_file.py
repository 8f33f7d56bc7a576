"""A record as JSON: the layout of `to_dict()`, and the spike times beside it."""

import json
from pathlib import Path

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import printable
from neo_oscinfer.data import limits
from neo_oscinfer.store.atomic import replacing
from neo_oscinfer.store.records import Record, SpikeTimes, require_known_version


def _listed(times: Floats) -> object:
    if not isinstance(times, np.ndarray):
        return str(times)  # such as a date in a column that the user added
    return np.where(np.isnan(times), np.array(None), times).tolist()


def write(record: Record, path: Path, *, overwrite: bool) -> None:
    fields = dict(record.fields)
    if record.spikes is not None:
        fields["spikes"] = record.spikes._asdict()
    # A line a field keeps the verdict and the estimates readable above the long arrays.
    lines = [
        f"{json.dumps(name)}: {json.dumps(value, allow_nan=False, default=_listed)}"
        for name, value in fields.items()
    ]
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="ascii")


def read(path: Path) -> Record:
    limits.require_unpackable(path.stat().st_size, printable(path))
    fields = json.loads(path.read_bytes())
    require_known_version(fields["format_version"], printable(path))
    spikes = fields.pop("spikes", None)
    return Record(fields, spikes and SpikeTimes(**spikes))
