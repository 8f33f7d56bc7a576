"""Several files, sheets or tables as one recording, on one clock."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import duration, printable
from neo_oscinfer.data.origin import Origin, PassedOver, merged
from neo_oscinfer.data.train import Train
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.read.signal import Signal


def _counting_from(zero: float | None, name: str, part: Contents) -> Contents:
    """The part with its times counted from `zero`, and its notes under its own name."""
    notes = [
        PassedOver(what if printable(name, 60) in what else f"{what} of {printable(name, 60)}", why)
        for what, why in part.origin.passed_over
    ]
    origin = replace(part.origin, passed_over=tuple(notes))
    shift = 0.0
    if zero is not None and origin.clock_zero is not None:
        shift = round(origin.clock_zero - zero, 6)  # dates are stated to a microsecond
    if shift:
        reason = f"it starts {duration(shift)} after the earliest, so its times were moved by that"
        own_clock = PassedOver(f"the clock of {printable(name, 50)}", reason)
        origin = replace(origin, clock_zero=zero).passing_over([own_clock])
    origin_of = cache(lambda own: merged([origin, own]))

    def train(row: int) -> Train:
        own = part.load(row)
        return replace(own.later_by(shift), origin=origin_of(own.origin))

    def spans(key: str) -> Floats:
        return part.epochs[key]() + shift

    def pieces(signal: str) -> list[Signal]:
        return [
            replace(own.later_by(shift), origin=origin_of(own.origin))
            for own in part.signals[signal]()
        ]

    return replace(
        part,
        load=train,
        origin=origin,
        signals={signal: partial(pieces, signal) for signal in part.signals},
        epochs={key: partial(spans, key) for key in part.epochs},
    )


def joined(label: str, given: Mapping[str, Contents], selection: Selection) -> Contents:
    """A part's only train takes the part's name; several get it as a prefix."""
    zeros = [part.origin.clock_zero for part in given.values()]
    zero = min((own for own in zeros if own is not None), default=None)
    parts = {name: _counting_from(zero, name, part) for name, part in given.items()}
    if not selection.sampled and any(part.names for part in parts.values()):
        for part in parts.values():
            if not part.names:
                part.rows(selection)  # says why it has no train
    units = [
        (name if len(part.names) == 1 else f"{name}/{own}", part, row)
        for name, part in parts.items()
        for row, own in enumerate(part.names)
    ]
    signals = {
        name if len(part.signals) == 1 else f"{name}/{own}": signal
        for name, part in parts.items()
        for own, signal in part.signals.items()
    }

    def column(read: Callable[[Contents], Any]) -> list[Any]:
        return [value for part in parts.values() if part.names for value in read(part)]

    def values_in(key: str, part: Contents) -> Any:
        return part.columns[key]() if key in part.columns else [None] * len(part.names)

    def epochs(key: str) -> Floats:
        return np.vstack([part.epochs[key]() for part in parts.values() if key in part.epochs])

    keys = dict.fromkeys(key for part in parts.values() for key in part.columns)
    columns = {key: partial(column, partial(values_in, key)) for key in keys}
    if any(column(Contents.wells)):
        columns["well"] = partial(column, Contents.wells)
    without = (name for name, part in parts.items() if selection.sampled and not part.signals)
    notes = (PassedOver(printable(name, 60), "it holds no traces to read") for name in without)
    origin: Origin = merged(part.origin for part in parts.values()).passing_over(notes)
    return Contents(
        label,
        [name for name, _, _ in units],
        lambda n: replace(units[n][1].load(units[n][2]), name=units[n][0]),
        columns,
        signals,
        {key: partial(epochs, key) for part in parts.values() for key in part.epochs},
        lambda n: units[n][1].n_spikes(units[n][2]),
        replace(origin, source=None),
        tuple(dict.fromkeys(use for part in parts.values() for use in part.used)),
        is_file=any(part.is_file for part in parts.values()) or selection.table is not None,
        is_in_users_order=all(part.is_in_users_order for part in parts.values()),
        lack=next((part.lack for part in parts.values() if part.lack), None),
        are_signals_chosen=all(len(p.signals) <= 1 or p.are_signals_chosen for p in parts.values()),
    )


def chosen_contents(
    tables: Mapping[str, Callable[[], Contents]], selection: Selection, kind: str, label: str
) -> Contents:
    """Those of a file's sheets, arrays or tables that were asked for, or else its only one."""
    parts = {name: read() for name, read in selection.chosen_tables(tables, kind, label).items()}
    return joined(label, parts, selection) if len(parts) > 1 else parts.popitem()[1]
