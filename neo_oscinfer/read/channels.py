"""The user's choice among the signals of a source, and among their channels."""

import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.arguments import one_of
from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.measures import measures_of, require_one_measure
from neo_oscinfer.read.neo_objects import plain_name
from neo_oscinfer.read.selection import (
    Selection,
    as_texts,
    columns_of_rows,
    matching_names,
    require_choice,
    rows_matching,
    rows_named,
)
from neo_oscinfer.read.signal import Signal

Signals = dict[str, list[Signal]]

_SAMPLES = "samples"  # for `where`: all of them, or the odd or the even ones
_ALTERNATION = 2  # in white noise the ratio of the steps is 1, and in a smooth trace 1/2
_CHANCE = 10  # standard errors; in whole counts a median leaps by a count
_MOST_EXAMINED, _FEWEST_SAMPLES = 64, 50


class Channel(NamedTuple):
    name: str
    signal: str
    place: int


def _readable(contents: Contents) -> Signals:
    found = {}
    for name, read in contents.signals.items():
        try:
            found[name] = read()
        except InputError:  # such as a movie that is kept in another file
            continue
    return found


def holds_only_movies(contents: Contents) -> bool:
    """Whether its only data are movies, in which events are then found without being asked for."""
    signals = {} if contents.names else _readable(contents)
    return bool(signals) and all(pieces[0].pixels for pieces in signals.values())


def _chosen_signals(contents: Contents, wanted: Any) -> tuple[Signals, dict[str, list[str]]]:
    """The chosen signals, and for those chosen by a channel's name, the channels to take.

    Of a list of signals all are taken, and of a file's those that are named.
    """
    names = list(contents.signals)
    is_unnamed = wanted is None or isinstance(wanted, bool)
    if is_unnamed and (len(names) == 1 or contents.are_signals_chosen):
        return {name: contents.signals[name]() for name in names}, {}
    signals, only = {}, dict[str, list[str]]()
    for name in [""] if is_unnamed else map(plain_name, as_texts(wanted)):
        found = matching_names(names, name)
        if name and not found:
            found = [key for key, pieces in _readable(contents).items() if name in pieces[0].names]
            only |= {key: [*only.get(key, ()), name] for key in found}
        if len(found) != 1:
            raise InputError(
                f"Choose among the signals of {contents.label} with name=... or signal=..., or "
                f"--signal on the command line: {listing(names)}."
            )
        signals[found[0]] = contents.signals[found[0]]()
    return signals, only


def _rows_with_ids(
    channels: list[Channel], aliases: list[str], selection: Selection, label: str
) -> list[int]:
    """The chosen channels' rows. Their numbers serve only if none of those asked for is an id."""
    names, wanted = [channel.name for channel in channels], as_texts(selection.unit_ids or [])
    if not wanted or set(wanted) & set(names) or not set(wanted) <= set(aliases):
        return rows_named(names, selection.unit_ids, label)
    rows = rows_named(aliases, wanted, label)
    if all(name.isdigit() for name in names):
        warnings.warn(
            f"No channel of {label} has the id {listing(wanted)}, so those in these places from 0 "
            f"were taken. Their ids are {listing([names[row] for row in rows])}.",
            OscinferWarning,
            stacklevel=5,
        )
    return rows


def _alternate(samples: Floats) -> Flags:
    """For each channel, whether its samples are much more like the next but one than the next."""
    near, far = samples[1:] - samples[:-1], samples[2:] - samples[:-2]
    odd_less_even = near * (-1.0) ** np.arange(len(near))[:, None]
    offset = np.abs(np.median(odd_less_even, axis=0))
    by_chance = _CHANCE / np.sqrt(len(far)) * far.std(axis=0)
    differ_in_level = offset > _ALTERNATION * np.median(np.abs(far), axis=0) + by_chance
    # Colours that are equally bright at rest part only during the beats.
    differ_in_beats = near.std(axis=0) > _ALTERNATION * far.std(axis=0) + by_chance
    return differ_in_level | differ_in_beats


def _require_one_colour(signals: dict[str, Signal], channels: list[Channel], label: str) -> None:
    for name, signal in signals.items():
        of_signal = [channel for channel in channels if channel.signal == name]
        if not of_signal or signal.n_samples < _FEWEST_SAMPLES:
            continue
        # A movie's first pixels are background, and an even stride could keep to its edge.
        order = np.random.default_rng(0).permutation(len(of_signal))
        examined = [of_signal[row] for row in np.sort(order[:_MOST_EXAMINED])]
        samples = np.nan_to_num(
            signal.excerpt([channel.place for channel in examined])[1], posinf=0, neginf=0
        )
        for column in np.flatnonzero(_alternate(samples)):
            raise InputError(
                f"The samples of {printable(examined[column].name, 60)} in {label} alternate "
                "between two levels, as the frames of two colours do. Take one colour with "
                "where={'samples': 'odd'} (--where samples=odd), which begins with the first, or "
                "with 'even'. 'all' takes them as they are."
            )


def chosen_channels(
    contents: Contents, selection: Selection, most_unnamed: int | None
) -> tuple[Signals, list[Channel]]:
    """The chosen signals, and the chosen channels of them, as `Contents.rows` chooses units."""
    signals, only = _chosen_signals(contents, selection.signal) if contents.signals else ({}, {})
    if selection.wants_movie and not any(pieces[0].pixels for pieces in signals.values()):
        raise InputError(
            f"binning and pixel_size are for movies, and none is read from {contents.label}. Leave "
            "them out; for saved events, give them when the events are found."
        )
    if not signals:
        remedy = "Pass an AnalogSignal or a file of traces."
        if contents.names:
            remedy = "It holds event times, so read it without detection."
        raise InputError(contents.why_empty or f"There is no signal in {contents.label}. {remedy}")
    firsts = {name: pieces[0] for name, pieces in signals.items()}
    channels = [
        Channel(channel, name, place)
        for name, signal in firsts.items()
        for place, channel in enumerate(signal.names)
        if name not in only or channel in only[name]
    ]
    aliases = [[*firsts[c.signal].aliases[c.place : c.place + 1], c.name][0] for c in channels]
    if len({channel.name for channel in channels}) < len(channels):
        channels = [c._replace(name=f"{c.signal}/{c.name}") for c in channels]
    if len(set(aliases)) < len(aliases):
        aliases = [f"{c.signal}/{alias}" for c, alias in zip(channels, aliases, strict=True)]
    rows = _rows_with_ids(channels, aliases, selection, contents.label)

    columns = {"measure": partial(measures_of, [channel.name for channel in channels])}
    columns |= columns_of_rows([(firsts[c.signal].columns, c.place) for c in channels])
    where = dict(selection.where or {})
    colour = None if _SAMPLES in columns else where.pop(_SAMPLES, None)
    if where:
        rows = rows_matching(rows, columns, where, contents.label, "channels")
    chosen = [channels[row] for row in rows]
    if not isinstance(selection.unit_ids, list) and not only:
        require_one_measure([channel.name for channel in chosen], contents.label)
    if not where and selection.unit_ids is None and contents.is_file:
        require_choice([channel.name for channel in channels], most_unnamed, contents.label)
    if colour is None:
        _require_one_colour(firsts, chosen, contents.label)
    elif one_of(as_texts(colour)[0], ("all", "odd", "even"), "value for samples") != "all":
        first = 0 if as_texts(colour)[0] == "odd" else 1
        signals = {name: [piece.every(2, first) for piece in signals[name]] for name in signals}
    return signals, chosen
