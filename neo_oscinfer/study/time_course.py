"""Coupling and noise, window by window."""

import warnings
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from neo_oscinfer._support.arguments import one_time, real_number, whole_number
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.progress import counted_by, progress
from neo_oscinfer._support.text import duration
from neo_oscinfer.alignment.tempo import LONGEST_COUNT, follow_tempo
from neo_oscinfer.data import limits
from neo_oscinfer.data.recording import Recording, Spikes
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.inference.assembly import inference_of
from neo_oscinfer.inference.settings import split_options
from neo_oscinfer.loading import load
from neo_oscinfer.results.base import plain
from neo_oscinfer.results.tables import row_of, table_of

if TYPE_CHECKING:
    import pandas as pd


def _tiles(start: float, stop: float, window: float, step: float, spikes: Floats) -> Floats:
    """Rows of start and stop. A last one with under half the spikes joins the one before."""
    count = max(np.ceil((stop - start - window) / step) + 1, 1)
    limits.require_within(count, limits.WINDOWS, "windows", "Make them longer; mind their unit.")
    starts = start + step * np.arange(count)
    if count > 1:
        before, added = np.diff(np.searchsorted(spikes, [starts[-2], starts[-2] + window, stop]))
        starts = starts[:-1] if added < before * step / window / 2 else starts
    return np.column_stack([starts, np.append(starts[:-1] + window, stop)])


def _by_cycles(train: Spikes, window: int, step: int) -> Floats | None:
    """Cycles are counted in one train, whether or not the others keep step with it."""
    if (tempo := follow_tempo([train])) is None:
        return None
    periods = tempo.at(train.times)
    steps = np.rint(np.diff(train.times) / periods[1:])
    steps[(steps > LONGEST_COUNT) | (np.diff(train.windows) != 0)] = 1  # a pause is no cycles
    cycles = np.append(0, np.cumsum(steps))
    firsts = np.searchsorted(cycles, _tiles(0, cycles[-1] + 1, window, step, cycles))
    return np.append(train.times - periods / 2, np.inf)[firsts]


def _by_epochs(recording: Recording) -> Floats:
    times = np.concatenate([train.times for train in recording.trains])
    numbers = np.concatenate([train.windows for train in recording.trains])
    spans = [times[numbers == number] for number in np.unique(numbers)]
    return np.array([[span.min(), np.nextafter(span.max(), np.inf)] for span in spans])


def _warn_of_plain_counts(sizes: dict[str, Any], seconds: dict[str, float]) -> None:
    for name, size in sizes.items():
        if isinstance(size, Real) and float(size).is_integer():
            warnings.warn(
                f"{name}={size} is taken for a time, {duration(seconds[name])}, and not for a "
                "number of cycles. For cycles, give window and step as int. For a time, give a "
                f"Quantity, such as {seconds[name]:g} * pq.s.",
                OscinferWarning,
                stacklevel=4,
            )


def _windows(recording: Recording, window: Any, step: Any, unit: float | None) -> Floats:
    ends = [time for train in recording.trains for time in (*train.times[:1], *train.times[-1:])]
    if not ends:
        raise InputError("There are no spikes in the time asked for. Check t_start and t_stop.")
    first, last = min(ends), np.nextafter(max(ends), np.inf)
    if isinstance(window, str):
        if window != "epochs" or step is not None:
            raise InputError("window must be a number of cycles, a time, or 'epochs' with no step.")
        return _by_epochs(recording)
    sizes = {"window": window, "step": window if step is None else step}
    if is_cycles := isinstance(window, Integral):
        length, stride = (whole_number(size, name, 1) for name, size in sizes.items())
    else:
        times = {name: one_time(size, unit, name) for name, size in sizes.items()}
        _warn_of_plain_counts({"window": window, "step": step}, times)
        length, stride = (real_number(times[n], n, least=0, above=True) for n in times)  # type: ignore[assignment]
    if stride > length:
        raise InputError("step is longer than window, which would skip spikes. Shorten it.")
    fullest = max(recording.trains, key=lambda train: len(train.times))
    if is_cycles:
        spans = _by_cycles(fullest, length, stride)
    else:
        # A recording that starts just after time 0 has its windows counted from there.
        usual = 0.0 if 0 < first < length / 10 else first
        if np.isfinite(asked := recording.asked.get("t_start", np.nan)):
            usual = asked
        spans = _tiles(first := usual, last, length, stride, fullest.times)
    spans = np.array([[first, last]]) if spans is None else spans
    spans[0, 0], spans[-1, 1] = first, last
    return spans


def _part(recording: Recording, span: Floats) -> Recording:
    cuts = [slice(*np.searchsorted(train.times, span)) for train in recording.trains]
    pairs = zip(
        recording.trains, cuts[:1] * len(cuts) if recording.is_paired else cuts, strict=True
    )
    trains = tuple(Spikes(own.name, own.times[cut], own.windows[cut]) for own, cut in pairs)
    return Recording(trains, 0, is_paired=recording.is_paired)


def infer_over_time(
    spiketrains: Any, *, window: Any, step: Any = None, **options: Any
) -> "pd.DataFrame":
    """Follow coupling and noise through a recording: `infer`, once for each window.

    Parameters
    ----------
    spiketrains : list of neo.SpikeTrain, arrays, or path
        The spike times, in any form that `infer` takes.
    window : int, Quantity or "epochs"
        A whole number counts cycles, and a Quantity is a time. A float is a time in `time_unit`,
        so 100.0 is not 100, and gets a warning. ``"epochs"`` makes each trial,
        epoch or span of observation a window. A last window with under half the spikes of
        the one before is joined to it.
    step : int or Quantity, optional
        From one window's start to the next; by default they do not overlap. The errors of
        overlapping windows are not independent.
    **options
        The options of `infer`, which apply to every window.

    Returns
    -------
    pandas.DataFrame
        A row a window, with `t_start` and `t_stop` in seconds. Each row has its own verdict, and
        no warning is given for it.

    Examples
    --------
    >>> import neo_oscinfer as oi
    >>> pair = oi.simulate.LinearOscillators().generate(3000, rng=0)
    >>> oi.infer_over_time(pair, window=1000)["n_cycles"].tolist()
    [1000, 1000, 1000]
    """
    selection, settings = split_options(**options)
    settings = settings.seeded()
    trains, cut = load(spiketrains, selection)
    recording, unit = cut.of(trains), selection.unit
    cells = settings.arranged(recording)
    spans = _windows(cells, window, step, unit)
    with progress("Inferring", len(spans), "window") as bar:
        rows = [
            {"t_start": span[0], "t_stop": span[1]}
            | row_of(inference_of(_part(recording, span), settings))
            for span in counted_by(bar, spans)
        ]
    sizes = {name: size for name, size in (("window", window), ("step", step)) if size is not None}
    if not isinstance(window, str | Integral):
        sizes = {f"{name}_s": one_time(size, unit, name) for name, size in sizes.items()}
    sizes = plain(sizes)
    return table_of("time course", rows, {"provenance": settings.provenance(cells, **sizes)})
