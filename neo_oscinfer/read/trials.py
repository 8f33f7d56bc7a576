"""Pool trials on one clock, as spans of observation that nothing is measured across."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing
from neo_oscinfer.data.labels import spelling_key
from neo_oscinfer.data.origin import merged
from neo_oscinfer.data.train import Train
from neo_oscinfer.data.windows import intersection, tidied
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.signal import Signal


def span_of(times: Iterable[Floats]) -> list[float]:
    """The first and the last of all these times, or zeros if there are none."""
    every = np.concatenate([np.empty(0), *times])
    return [every.min(), every.max()] if every.size else [0.0, 0.0]


def pooled(parts: Sequence[Train], spans: Floats) -> Train:
    """One unit's trials as one train. Those that overlap in time are laid out one after another."""
    if len(parts) == 1:
        return parts[0]
    shifts = np.zeros(len(parts))
    if (spans[1:, 0] < spans[:-1, 1]).any():
        shifts = np.arange(len(parts)) * np.ceil(2 * np.ptp(spans) + 1)
    windows = [
        span[None]
        if part.observed is None
        else intersection(span[None], tidied(part.observed, "obs_intervals"))
        for part, span in zip(parts, spans, strict=True)
    ]
    pairs = list(zip(parts, shifts, strict=True))
    window_shifts = np.repeat(shifts, [len(window) for window in windows])
    train = replace(
        parts[0],
        times=np.concatenate([part.times + shift for part, shift in pairs]),
        observed=np.concatenate(windows) + window_shifts[:, None],
        invalid=np.concatenate([part.invalid + shift for part, shift in pairs]),
        shifts=window_shifts if shifts.any() else None,
        trials=np.repeat(np.arange(len(parts)), [len(window) for window in windows]),
    )
    return train.after("pooled trials", n_trials=len(parts), shift_s=float(shifts[1]))


def _rows_by_trial(trials: Sequence[Contents]) -> list[list[int]]:
    """Each trial's row for each unit: by name where all have the same names, and else by place."""
    first = trials[0]
    keys = [list(map(spelling_key, trial.names)) for trial in trials]
    if len(set(keys[0])) < len(keys[0]):
        keys = [list(trial.names) for trial in trials]
    places = {key: row for row, key in enumerate(keys[0])}
    are_distinct = len(places) == len(keys[0])
    for number, trial in enumerate(trials):
        if len(trial.names) != len(first.names):
            raise InputError(
                f"Trial {number} of {first.label} has {len(trial.names)} spike trains, and trial 0 "
                f"has {len(first.names)}. Give every trial the same units."
            )
    if are_distinct and all(set(names) == set(places) for names in keys):
        return [np.argsort([places[key] for key in names]).tolist() for names in keys]
    for number, names in enumerate(keys):
        if are_distinct and any(places.get(key, row) != row for row, key in enumerate(names)):
            raise InputError(
                f"Trial {number} of {first.label} has the units {listing(trials[number].names, 8)}"
                f", and trial 0 has {listing(first.names, 8)}. Give every trial the same units."
            )
    return [list(range(len(first.names)))] * len(trials)


def pooled_contents(trials: Sequence[Contents], spans: Floats) -> Contents:
    """The trials as one source. `spans` has a row of start and stop for each."""
    first = trials[0]
    if len(trials) == 1:
        return first
    trials_rows = list(zip(trials, _rows_by_trial(trials), strict=True))

    def pieces(name: str) -> list[Signal]:
        return [piece for trial in trials for piece in trial.signals[name]()]

    def epochs(name: str) -> list[Floats]:
        return [t.epochs[name]() if name in t.epochs else np.empty((0, 2)) for t in trials]

    shared = [name for name in first.signals if all(name in trial.signals for trial in trials)]
    names = dict.fromkeys(name for trial in trials for name in trial.epochs)
    return replace(
        first,
        load=lambda unit: pooled([trial.load(rows[unit]) for trial, rows in trials_rows], spans),
        signals={name: partial(pieces, name) for name in shared},
        epochs={name: lambda name=name: np.vstack(epochs(name)) for name in names},
        trial_epochs={name: partial(epochs, name) for name in names},
        n_spikes=lambda row: sum(trial.n_spikes(row) for trial in trials),
        origin=merged(trial.origin for trial in trials),
    )
