"""Pool trials on one clock, as spans of observation that nothing is measured across."""

from collections.abc import Sequence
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


def pooled(parts: Sequence[Train], spans: Floats) -> Train:
    """One unit's trials. Those that overlap in time are laid out one after another."""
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


def pooled_contents(trials: Sequence[Contents], spans: Floats) -> Contents:
    """Units are matched by name where every trial has the same names, and else by place."""
    first = trials[0]
    if len(trials) == 1:
        return first
    for number, trial in enumerate(trials):
        if len(trial.names) != len(first.names):
            raise InputError(
                f"Trial {number} of {first.label} has {len(trial.names)} spike trains, and trial 0 "
                f"has {len(first.names)}. Give every trial the same units."
            )
    keys = [list(map(spelling_key, trial.names)) for trial in trials]
    keys = keys if len(set(keys[0])) == len(keys[0]) else [list(trial.names) for trial in trials]
    places = {key: row for row, key in enumerate(keys[0])}
    by_name = len(places) == len(keys[0]) and all(set(own) == set(places) for own in keys)
    for number, own in enumerate(() if by_name or len(places) < len(keys[0]) else keys):
        if any(places.get(key, row) != row for row, key in enumerate(own)):
            raise InputError(
                f"Trial {number} of {first.label} has the units {listing(trials[number].names, 8)}"
                f", and trial 0 has {listing(first.names, 8)}. Give every trial the same units."
            )

    def load(row: int) -> Train:
        rows = [own.index(keys[0][row]) if by_name else row for own in keys]
        return pooled([trial.load(n) for trial, n in zip(trials, rows, strict=True)], spans)

    def pieces(name: str) -> list[Signal]:
        return [piece for trial in trials for piece in trial.signals[name]()]

    shared = [name for name in first.signals if all(name in trial.signals for trial in trials)]
    signals = {name: lambda name=name: pieces(name) for name in shared}

    def epochs(name: str) -> list[Floats]:
        return [t.epochs[name]() if name in t.epochs else np.empty((0, 2)) for t in trials]

    names = dict.fromkeys(name for trial in trials for name in trial.epochs)
    return replace(
        first,
        load=load,
        signals=signals,
        epochs={name: lambda name=name: np.vstack(epochs(name)) for name in names},
        trial_epochs={name: partial(epochs, name) for name in names},
        n_spikes=lambda row: sum(trial.n_spikes(row) for trial in trials),
        origin=merged(trial.origin for trial in trials),
    )
