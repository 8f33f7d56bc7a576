"""A result as a record of JSON's types, and back. This is what the format version describes."""

from typing import Any, NamedTuple

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import printable
from neo_oscinfer._version import __version__
from neo_oscinfer.errors import InputError
from neo_oscinfer.results.base import FORMAT_VERSION, Check, Description, Result, SetAside, plain
from neo_oscinfer.results.comparison import Comparison, Replicate
from neo_oscinfer.results.cycles import Cycles
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.inference import Alternative, FittedModel, Inference, Statistics
from neo_oscinfer.results.network import Network
from neo_oscinfer.results.tables import (
    COLUMNS,
    TABLE_KINDS,
    kind_of,
    literal_rows,
    required_columns,
    table_of,
)
from neo_oscinfer.results.tissue import Tissue
from neo_oscinfer.store.migrations import migrated

Fields = dict[str, Any]


class SpikeTimes(NamedTuple):
    """The long arrays of a `Cycles`, in seconds, which each format stores in its own way."""

    times: Floats
    extra_times: list[Floats]
    unused_times: list[Floats]
    slip_times: Floats
    drive_times: Floats | None = None


class Record(NamedTuple):
    fields: Fields
    spikes: SpikeTimes | None = None


def provenance_of(result: Any) -> Fields:
    if isinstance(result, Result):
        return result.provenance
    kind_of(result)
    return dict(result.attrs.get("provenance", {}))


def record_of(result: Any) -> Record:
    if not isinstance(result, Result):
        kind, content = kind_of(result), {"attrs": result.attrs, "rows": literal_rows(result)}
    else:
        kind, content = type(result).__name__.lower(), result  # type: ignore[assignment]
    fields = {"format_version": FORMAT_VERSION, "kind": kind} | plain(content, keep_infinite=True)
    if not isinstance(result, Inference | Network | Tissue):
        return Record(fields)
    cycles = result.cycles
    extra, unused = (
        [x.magnitude for x in own] for own in (cycles.extra_times, cycles.unused_times)
    )
    drive = None if cycles.drive_times is None else cycles.drive_times.magnitude
    fields["cycles"]["has_drive"] = drive is not None
    spikes = SpikeTimes(cycles.times.magnitude, extra, unused, cycles.slip_times.magnitude, drive)
    return Record(fields, spikes)


def require_known_version(version: Any, label: str) -> None:
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{label} has format version {printable(version)}, from a newer neo-oscinfer. This one "
            f"({__version__}) reads up to version {FORMAT_VERSION}. Upgrade it from where you "
            "installed it."
        )


def _number(value: Any, unit: Any = 1.0) -> Any:
    """None is NaN, and "inf" is infinity."""
    array = np.array(value, dtype=np.float64)
    return (array if array.ndim else float(array)) * unit


def _estimate(fields: Fields | None, unit: Any = 1.0) -> Any:
    return fields and Estimate(**{name: _number(value, unit) for name, value in fields.items()})


def _with(fields: Fields, **units: Any) -> Fields:
    """The fields, with those named turned into numbers or estimates in these units."""
    return fields | {
        name: (_estimate if isinstance(fields[name], dict) else _number)(fields[name], unit)
        for name, unit in units.items()
    }


def _cycles(fields: Fields, spikes: SpikeTimes | None) -> Cycles:
    assert spikes is not None, "the spike times are missing"
    assert fields["has_drive"] == (spikes.drive_times is not None), "the drive's times are missing"
    return Cycles(
        times=_number(spikes.times, pq.s).reshape(fields["n_trains"], fields["n_cycles"]),
        period=_number(fields["period"], pq.s),
        stretches=np.array(fields["stretches"], dtype=np.int64).reshape(-1, 2),
        names=tuple(fields["names"]),
        extra_times=tuple(_number(times, pq.s) for times in spikes.extra_times),
        unused_times=tuple(_number(times, pq.s) for times in spikes.unused_times),
        slip_times=_number(spikes.slip_times, pq.s),
        drive_times=_number(spikes.drive_times, pq.s) if fields["has_drive"] else None,
        **{n: fields[n] for n in ("n_missing", "n_extra", "n_slips", "n_unused", "n_outside")},
    )


def _pair(fields: Fields) -> Fields:
    return _with(fields, coupling=1.0, noise=pq.s**2)


def _fitted(fields: Fields) -> FittedModel:
    s, curves = pq.s, ("span_variances", "lag_autocorrelation")
    tuples: Fields = {
        name: None if fields[name] is None else tuple(map(_number, fields[name])) for name in curves
    }
    numbers = _with(fields, memory=1.0, noise=s**2, lag_sd=s, jitter=s, drift=s)
    numbers["terms"] = tuple(fields["terms"])
    return FittedModel(**numbers | tuples)


def _inference(fields: Fields) -> Inference:
    s, s2, statistics = pq.s, pq.s**2, fields["statistics"]
    statistics = _with(
        statistics, period_variances=s2, period_covariances=s2, lag_sd=s, resolution=s
    )
    if fitted := statistics["fitted"]:
        statistics["fitted"] = _fitted(fitted)
    parts = {
        "alternatives": {n: Alternative(**_pair(x)) for n, x in fields["alternatives"].items()},
        "statistics": Statistics(**statistics),
        **{name: _estimate(fields[name], s) for name in ("delay", "jitter", "wander")},
        **{name: _estimate(fields[name]) for name in ("gain", "drive_pull")},
    }
    if own := fields["description"]:
        units = dict.fromkeys(own, 1.0) | {"period": s, "lag_sd": s, "noise": s2}
        parts["description"] = Description(**_with(own, **units))
    return Inference(**_pair(fields) | parts)


def _network(fields: Fields) -> Network:
    units = {"share": 1.0, "wander": pq.s, "drive_pull": 1.0}
    optional = {name: _estimate(fields[name], unit) for name, unit in units.items()}
    return Network(**_with(_pair(fields), jitter=pq.s) | optional)


def _tissue(fields: Fields) -> Tissue:
    positions = None if fields["positions"] is None else _number(fields["positions"])
    parts = {
        "links": np.array(fields["links"], dtype=np.int64).reshape(-1, 2),
        "positions": positions,
        **{name: _estimate(fields[name], pq.s) for name in ("jitter", "wander")},
    }
    return Tissue(**_with(_pair(fields), global_pull=1.0, delay=pq.s, lag_sd=pq.s) | parts)


def _comparison(fields: Fields) -> Comparison:
    ratios = {name: 1.0 for name in fields if name.endswith("_ratio")}
    groups: Fields = {
        side: tuple(Replicate(**_with(_pair(own), period=1.0)) for own in fields[side])
        for side in ("before", "after")
    }
    return Comparison(**_with(fields, **ratios) | groups)


def _optional_numbers(row: Fields) -> Fields:
    """Those that JSON cannot write as numbers. Any other text there is a user's own."""
    names = (name for name, blank in COLUMNS.items() if isinstance(blank, float))
    return {name: 1.0 for name in names if row.get(name, 0) in (None, "inf", "-inf")}


def _table(kind: str, fields: Fields) -> Any:
    blank = required_columns(kind)
    numbers = {name: 1.0 for name, value in blank.items() if isinstance(value, float)}
    rows = [_with(row, **numbers | _optional_numbers(row)) for row in fields["rows"]]
    rows = [row | {"units": tuple(row["units"])} if kind == "scan" else row for row in rows]
    return table_of(kind, rows, fields["attrs"])


def result_of(record: Record, label: str) -> Any:
    fields = dict(record.fields)
    require_known_version(version := fields.pop("format_version"), label)
    if "kind" not in fields and "verdict" in fields:
        raise InputError(
            f"{label} is a printout of to_dict() or --json, which leaves out the cycles. Read it "
            "with json.load, or save the result with write_result or --output."
        )
    fields = migrated(fields, int(version))
    if (kind := fields.pop("kind")) in TABLE_KINDS:
        return _table(kind, fields)
    fields.setdefault("wiring", "all-to-all")
    fields["checks"] = tuple(Check(**_with(check, figure=1.0)) for check in fields["checks"])
    if "set_aside" in fields:
        fields["set_aside"] = tuple(SetAside(**own) for own in fields["set_aside"])
    if "cycles" in fields:
        fields["cycles"] = _cycles(fields["cycles"], record.spikes)
    readers = {
        "inference": _inference,
        "network": _network,
        "comparison": _comparison,
        "tissue": _tissue,
    }
    return readers[kind](fields)
