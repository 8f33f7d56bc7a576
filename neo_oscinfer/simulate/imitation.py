"""Give finished spike times the wander, premature beats and drive that a generator would."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import exprel

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.train import Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.simulate.influences import DRIVE_NAME, Influences
from neo_oscinfer.simulate.response import added_shifts

_FEWEST_SPIKES = 3
# In periods. An extra spike leaves an interval of a half or less, and a missed one leaves two.
_SHORTEST_INTERVAL, _LONGEST_INTERVAL = 0.45, 1.75


def _not_one_to_one(cause: str) -> InputError:
    return InputError(
        "wander, premature and drive_pull need trains that beat one-to-one, with a spike of each "
        f"in every cycle, but {cause}. Start from clean trains, and add missed or extra spikes in "
        "the same call; or give these options to a generator, such as LinearOscillators."
    )


def require_imitable(trains: list[Train], influences: Influences, coupling: float | None) -> None:
    """Refuse trains whose answer to a push cannot be worked out from their times."""
    if any(train.name == DRIVE_NAME for train in trains):
        raise InputError(
            f"One of the trains is named '{DRIVE_NAME}', and wander, premature and drive_pull "
            "would treat it as a cell. Start from trains without a drive and add it in the same "
            "call, or give all these options to the generator."
        )
    if coupling is None and len(trains) > 1:
        asked = [
            name for name in ("wander", "premature", "drive_pull") if getattr(influences, name)
        ]
        raise InputError(
            f"To add {listing(asked)} to several trains, say how fast their lags die away: pass "
            "coupling, a rate per cycle, such as coupling=model.true_coupling."
        )
    counts = [len(train.times) for train in trains]
    if len(set(counts)) > 1:
        raise _not_one_to_one(f"they hold from {min(counts):,} to {max(counts):,} spikes")
    if min(counts, default=0) < _FEWEST_SPIKES:
        raise _not_one_to_one(f"they hold fewer than {_FEWEST_SPIKES} spikes")
    times = np.array([train.times for train in trains])
    intervals = np.diff(times)
    period = np.median(intervals)
    is_odd = (intervals <= _SHORTEST_INTERVAL * period) | (intervals >= _LONGEST_INTERVAL * period)
    if is_odd.any():
        row, cycle = np.argwhere(is_odd)[0]
        raise _not_one_to_one(
            f"unit {printable(trains[row].name)} has an interval of {intervals[row, cycle]:.3g} s "
            f"at {times[row, cycle]:.6g} s, where the period is {period:.3g} s"
        )
    apart = np.flatnonzero(np.ptp(times, axis=0) >= period)
    if apart.size:
        raise _not_one_to_one(f"their spikes at index {apart[0]} lie a whole period or more apart")


def _hastened(shifts: Floats, rate: float, pull: float) -> Floats:
    """The shifts that the same noise would give if they died away at rate + pull, not at rate."""
    kicks = lfilter([1, -np.exp(-rate)], [1], shifts, axis=0)
    # At the rate r, the noise of one cycle leaves the variance (1 − exp(−2r)) / 2r at its end.
    kicks *= np.sqrt(exprel(-2 * (rate + pull)) / exprel(-2 * rate))
    return np.asarray(lfilter([1], [1, -np.exp(-rate - pull)], kicks, axis=0))


def imitated(
    trains: list[Floats], influences: Influences, coupling: float, rng: np.random.Generator
) -> tuple[list[Floats], Floats | None]:
    """The cells' new times, and the drive's if there is one.

    The cells are taken to be coupled all to all, and their mean lags to be fixed delays.
    """
    times, pull = np.column_stack(trains), influences.drive_pull
    n_cycles, n = times.shape
    rhythm = times.mean(axis=1, keepdims=True)
    ticks, period = np.linspace(rhythm[0], rhythm[-1], n_cycles, retstep=True)
    if pull:
        delays = (times - rhythm).mean(axis=0)
        lags = _hastened(times - rhythm - delays, coupling, pull)
        times = ticks + _hastened(rhythm - ticks, 0, pull) + delays + lags
    rates = coupling * (np.eye(n) - 1 / n) + pull * np.eye(n)
    times = times + period * added_shifts(rates, influences, n_cycles, rng)
    if (np.diff(times, axis=0) <= 0).any():
        raise InputError(
            "With so much wander or so many premature beats, spikes overtake each other. "
            "Lower wander or premature."
        )
    return list(times.T), ticks[:, 0] if pull else None
