"""What a column's values say of it: whether it counts, rises, keeps a beat or wanders."""

from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats

ENOUGH = 20  # values, below which evenness and regularity may be chance
FEW = 9  # steps, which may all go up by chance or in a slowing rhythm
REGULAR = 0.5  # the local variation of intervals below which a train keeps a beat
_SAMPLE = 20_000  # values that are enough for a typical figure
_MOST_FALLS = 0.1  # of the steps; a few are errors in a column of times, to be pointed out
_EVEN = 0.002  # the relative scatter of a clock's steps, far below that of living cells
_SMOOTH = 0.5  # the correlation of a trace from one sample to the next


def finite_sample(values: Floats) -> Floats:
    """Known values from all over a column; or one NaN, so that its figures are NaN, not errors."""
    sample = values[:: len(values) // _SAMPLE + 1]
    is_known = np.isfinite(sample)
    return sample[is_known] if is_known.any() else np.array([np.nan])


def steps_of(series: Floats) -> Floats:
    """The changes from each known value to the next."""
    return np.diff(series[np.isfinite(series)])


def are_whole(values: Floats) -> bool:
    sample = finite_sample(values)
    return bool((sample == np.rint(sample)).all())


def share_falling(steps: Floats) -> float:
    return float(np.mean(finite_sample(steps) < 0))


def rises(steps: Floats) -> bool:
    n_falls, n_rises = int(np.count_nonzero(steps < 0)), int(np.count_nonzero(steps > 0))
    return n_falls <= max(_MOST_FALLS * len(steps), len(steps) > 1) and 2 * n_rises >= len(steps)


def grows(values: Floats, steps: Floats) -> bool:
    """Whether it rises to several times its start, as times do and no rhythm's intervals."""
    sample = finite_sample(values)
    return len(steps) >= FEW and rises(steps) and sample.max() > 3 * sample.min()


def counts_up(steps: Floats) -> bool:
    """Whether they are mostly one, as a count's are though rows were deleted or it starts again."""
    return len(steps) > 1 and bool(np.mean(finite_sample(steps) == 1) > 0.5)


def is_even(steps: Floats) -> bool:
    """Whether they are a clock's, perhaps rounded to two lengths or with some frames dropped."""
    sample = finite_sample(steps)
    usual = np.median(sample)
    if len(steps) < ENOUGH - 1 or not usual > 0:
        return False
    lengths = np.sort(np.unique(np.round(sample / usual / _EVEN), return_counts=True)[1])
    is_steady = np.mean(np.abs(sample - usual) <= _EVEN * usual) >= 0.9
    return bool(is_steady or lengths[-2:].sum() >= 0.98 * len(sample))


def irregularity(steps: Floats) -> float:
    """The local variation of the intervals: 0 for a clock, 1 for random firing, 3 for doublets."""
    first, second = np.abs(steps[:_SAMPLE][:-1]), np.abs(steps[:_SAMPLE][1:])
    sums = first + second
    contrasts = np.divide(first - second, sums, out=np.ones(len(sums)), where=sums > 0)
    return 3 * float(np.mean(contrasts**2)) if len(sums) else np.nan


def is_smooth(series: Floats) -> bool:
    """Whether each value, along the last axis, is like the one before, as a trace's samples are."""
    known: Any = np.ma.masked_invalid(np.atleast_2d(series)[:200, :_SAMPLE]).astype(float)
    if known.count() < ENOUGH or known.shape[1] < 3:
        return False
    with np.errstate(all="ignore"):
        roughness = np.ma.median((np.diff(known) ** 2).mean(axis=1) / (2 * known.var(axis=1)))
    return bool(np.ma.filled(roughness, 1) < 1 - _SMOOTH)


def times_along_rows(matrix: Floats) -> bool | None:
    """Whether each row is a train, or each column; None if neither rises."""
    across, down = (list(map(steps_of, way)) for way in (matrix, matrix.T))
    n_steps = sum(len(steps) for steps in down if len(steps) > 1)
    rising = sum(len(steps) for steps in down if len(steps) > 1 and rises(steps)) / max(n_steps, 1)
    if np.mean([rises(x) and (len(x) >= FEW or (x >= 0).all()) for x in across]) < 0.9:
        return False if rising == 1 else None
    if rising < 0.2 or (rising < 1 and len(down) < 8):
        return len(matrix) < 8 or rising < 0.2
    # Cells that fire in turn rise both ways, but a period is longer than a delay.
    periods = [np.median(np.abs(np.hstack([0, *way]))) for way in (across, down)]
    return bool(periods[0] > periods[1])


def samples_along_rows(matrix: Floats, *, is_wider: bool) -> bool:
    """Whether each row is a trace: time runs the longer way, unless only the other is smooth."""
    across, down = is_smooth(matrix), is_smooth(matrix.T)
    return is_wider if across == down or min(matrix.shape) < ENOUGH else across


def is_multiple(values: Floats, of: Floats, *, scatter: float) -> bool:
    """Whether a straight line turns `of` into `values`, to within this share of their SD."""
    known = np.flatnonzero(np.isfinite(values[:_SAMPLE]) & np.isfinite(of[:_SAMPLE]))
    if len(known) < 4 or not np.ptp(values[known]) or not np.ptp(of[known]):
        return False
    with np.errstate(all="ignore"):
        return bool(np.corrcoef(values[known], of[known])[0, 1] > np.sqrt(1 - scatter**2))
