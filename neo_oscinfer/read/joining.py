"""Several files, sheets or tables as one recording, on one clock."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import duration, printable
from neo_oscinfer.data.origin import PassedOver, merged
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.selection import Selection, columns_of_rows


def _followed_by(readers: Mapping[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
    return {key: lambda key=key: change(readers[key]()) for key in readers}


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
        note = PassedOver(f"the clock of {printable(name, 50)}", reason)
        origin = replace(origin, clock_zero=zero).passing_over([note])
    origin_with = cache(lambda other: merged([origin, other]))

    def moved(train_or_signal: Any) -> Any:
        return replace(train_or_signal.later_by(shift), origin=origin_with(train_or_signal.origin))

    return replace(
        part,
        load=lambda row: moved(part.load(row)),
        origin=origin,
        signals=_followed_by(part.signals, lambda pieces: list(map(moved, pieces))),
        epochs=_followed_by(part.epochs, lambda spans: spans + shift),
    )


def joined(label: str, given: Mapping[str, Contents], selection: Selection) -> Contents:
    """The parts as one. A part's only train takes the part's name; several get it as a prefix."""
    zeros = [part.origin.clock_zero for part in given.values()]
    zero = min((zero for zero in zeros if zero is not None), default=None)
    parts = {name: _counting_from(zero, name, part) for name, part in given.items()}
    if not selection.sampled and any(part.names for part in parts.values()):
        for part in parts.values():
            if not part.names:
                part.rows(selection)  # says why it has no train
    names = [
        name if len(part.names) == 1 else f"{name}/{member}"
        for name, part in parts.items()
        for member in part.names
    ]
    holders = [part for part in parts.values() for _ in part.names]
    rows = [row for part in parts.values() for row in range(len(part.names))]
    signals = {
        name if len(part.signals) == 1 else f"{name}/{member}": signal
        for name, part in parts.items()
        for member, signal in part.signals.items()
    }

    def epochs(key: str) -> Floats:
        return np.vstack([part.epochs[key]() for part in parts.values() if key in part.epochs])

    columns = columns_of_rows(
        [(part.columns, row) for part, row in zip(holders, rows, strict=True)]
    )
    wells = [well for part in parts.values() if part.names for well in part.wells()]
    if any(wells):
        columns["well"] = wells.copy
    without = (name for name, part in parts.items() if selection.sampled and not part.signals)
    notes = (PassedOver(printable(name, 60), "it holds no traces to read") for name in without)
    origin = merged(part.origin for part in parts.values()).passing_over(notes)
    return Contents(
        label,
        names,
        load=lambda n: replace(holders[n].load(rows[n]), name=names[n]),
        columns=columns,
        signals=signals,
        epochs={key: partial(epochs, key) for part in parts.values() for key in part.epochs},
        n_spikes=lambda n: holders[n].n_spikes(rows[n]),
        origin=replace(origin, source=None),
        used=tuple(dict.fromkeys(use for part in parts.values() for use in part.used)),
        is_file=any(part.is_file for part in parts.values()) or selection.table is not None,
        is_in_users_order=all(part.is_in_users_order for part in parts.values()),
        why_empty=next((part.why_empty for part in parts.values() if part.why_empty), None),
        are_signals_chosen=all(len(p.signals) <= 1 or p.are_signals_chosen for p in parts.values()),
    )


def chosen_contents(
    tables: Mapping[str, Callable[[], Contents]], selection: Selection, kind: str, label: str
) -> Contents:
    """Those of a file's sheets, arrays or tables that were asked for, or else its only one."""
    parts = {name: read() for name, read in selection.chosen_tables(tables, kind, label).items()}
    return joined(label, parts, selection) if len(parts) > 1 else parts.popitem()[1]
