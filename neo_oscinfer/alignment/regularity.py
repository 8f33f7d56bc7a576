"""How regularly one train fires."""

import numpy as np

from neo_oscinfer._support.text import duration
from neo_oscinfer.alignment.lengths import MIN_CYCLES
from neo_oscinfer.alignment.tempo import LONGEST_COUNT, Tempo, follow_tempo
from neo_oscinfer.data.recording import Spikes
from neo_oscinfer.events.bursts import burst_gap

# Regularity is exp(−2π²·CV²) for Gaussian periods and about 0.2 for a Poisson train. At 0.6
# (CV 16%) one interval in 500 is miscounted, and at 0.4 (CV 22%) one in 50.
LOOSE, ARRHYTHMIC = 0.6, 0.4
# One Poisson train in 100 has a regularity over _BY_CHANCE / √n, for n from 5 to 28 intervals.
_FEWEST_INTERVALS, _BY_CHANCE, _SURELY_RHYTHMIC = 4, 2.05, 0.97
_MOST_INTERVALS = 20_000
# The lowest fifth of the relative changes from one interval to the next ends at 0.2 in a Poisson
# train, and under 0.1 in the loosest rhythm that passes, even with half its spikes missing.
_RESTLESS = 0.15


def regularity(train: Spikes, tempo: Tempo) -> float:
    """The mean cosine of the intervals' phases. Pauses count for nothing, either way."""
    lengths = train.intervals()[1]
    ratios = (lengths / tempo.periods)[:: len(lengths) // _MOST_INTERVALS + 1 | 1]
    ratios = ratios[ratios < LONGEST_COUNT + 0.5]
    return float(np.mean(np.cos(2 * np.pi * ratios) * (ratios > 0.5))) if len(ratios) else 0.0


def bursts_in(train: Spikes, regular: bool) -> str | None:
    """Words for runs of spikes between silences, unless they are rhythms long enough to use."""
    lengths = train.intervals()[1]
    if not len(lengths) or (regular and lengths.max() < 5 * lengths.min()):
        return None
    if (gap := burst_gap(lengths)) is None:
        return None
    silences = lengths[lengths >= gap]
    size = len(lengths) / len(silences)
    if size < 1.5 or silences.sum() < lengths.sum() / 2 or (regular and size >= MIN_CYCLES):
        return None
    apart = duration(float(np.median(silences)))
    return f"fires in bursts of about {size:.0f} spikes, {apart} apart."


def rhythm_of(train: Spikes) -> tuple[str, Tempo | None]:
    """A word for one train's firing, and its tempo if it has a rhythm. Quick where it has none."""
    lengths = train.intervals()[1]
    if len(lengths) < _FEWEST_INTERVALS:
        return "too few spikes", None
    stride = len(lengths) // 2000 + 1
    earlier, later = lengths[:-1:stride], lengths[1::stride]
    is_restless = np.mean(np.abs(later - earlier) < _RESTLESS * (later + earlier)) < 0.2
    tempo = None if is_restless else follow_tempo([train])
    figure = regularity(train, tempo) if tempo else 0.0
    least = np.clip(_BY_CHANCE / np.sqrt(len(lengths)), ARRHYTHMIC, _SURELY_RHYTHMIC)
    first = Spikes(train.name, train.times[:_MOST_INTERVALS], train.windows[:_MOST_INTERVALS])
    if bursts_in(first, figure >= least):
        return "bursts", None
    if figure < least:
        return "irregular", None
    return "regular" if figure >= LOOSE else "loose", tempo
