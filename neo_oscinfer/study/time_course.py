"""Coupling and noise, window by window."""

import warnings
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from neo_oscinfer._support.arguments import one_time, real_number, whole_number
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.keywords import InferOptions
from neo_oscinfer._support.progress import counted_by, progress
from neo_oscinfer._support.text import duration
from neo_oscinfer.alignment.tempo import LONGEST_COUNT, follow_tempo
from neo_oscinfer.data import limits
from neo_oscinfer.data.recording import Recording, Spikes
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.inference.assembly import inference_of
from neo_oscinfer.inference.settings import split_options
from neo_oscinfer.loading import load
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


def _by_cycles(train: Spikes, window: int, step: int) -> Floats:
    """Windows of cycles, which are counted in one train. Without a rhythm there is one window."""
    tempo = follow_tempo([train])
    if tempo is None:
        return np.array([[-np.inf, np.inf]])
    periods = tempo.at(train.times)
    steps = np.rint(np.diff(train.times) / periods[1:])
    steps[(steps > LONGEST_COUNT) | (np.diff(train.windows) != 0)] = 1  # a pause is no cycles
    cycles = np.append(0, np.cumsum(steps))
    firsts = np.searchsorted(cycles, _tiles(0, cycles[-1] + 1, window, step, cycles))
    return np.append(train.times - periods / 2, np.inf)[firsts]


def _by_epochs(recording: Recording) -> Floats:
    """A window for each trial, epoch or span of observation that has a spike."""
    times = np.concatenate([train.times for train in recording.trains])
    numbers = np.concatenate([train.windows for train in recording.trains])
    spans = [times[numbers == number] for number in np.unique(numbers)]
    return np.array([[span.min(), np.nextafter(span.max(), np.inf)] for span in spans])


def _seconds(size: Any, name: str, unit: float | None) -> float:
    """A window or a step in seconds, with a warning if it looks like a number of cycles."""
    seconds = real_number(one_time(size, unit, name), name, least=0, above=True)
    if isinstance(size, Real) and float(size).is_integer():
        warnings.warn(
            f"{name}={size} is taken for a time, {duration(seconds)}, and not for a number of "
            "cycles. For cycles, give window and step as int. For a time, give a Quantity, such "
            f"as {seconds:g} * pq.s.",
            OscinferWarning,
            stacklevel=4,
        )
    return seconds


def _sizes(window: Any, step: Any, unit: float | None) -> dict[str, Any]:
    """The window and any step, checked, for the provenance. Those ending in _s are times."""
    if isinstance(window, str):
        if window != "epochs" or step is not None:
            raise InputError("window must be a number of cycles, a time, or 'epochs' with no step.")
        return {"window": window}
    given = {"window": window} if step is None else {"window": window, "step": step}
    sizes: dict[str, Any] = {}
    for name, size in given.items():
        if isinstance(window, Integral):
            sizes[name] = whole_number(size, name, 1)
        else:
            sizes[f"{name}_s"] = _seconds(size, name, unit)
    length, *strides = sizes.values()
    if strides and strides[0] > length:
        raise InputError("step is longer than window, which would skip spikes. Shorten it.")
    return sizes


def _windows(recording: Recording, sizes: dict[str, Any]) -> Floats:
    """Rows of start and stop in seconds, which leave no spike out."""
    ends = [time for train in recording.trains for time in (*train.times[:1], *train.times[-1:])]
    if not ends:
        raise InputError("There are no spikes in the time asked for. Check t_start and t_stop.")
    if sizes.get("window") == "epochs":
        return _by_epochs(recording)
    first, last = min(ends), np.nextafter(max(ends), np.inf)
    fullest = max(recording.trains, key=lambda train: len(train.times))
    if "window" in sizes:
        spans = _by_cycles(fullest, sizes["window"], sizes.get("step", sizes["window"]))
        spans[0, 0], spans[-1, 1] = first, last
        return spans
    length = sizes["window_s"]
    if np.isfinite(recording.asked.get("t_start", np.nan)):
        first = recording.asked["t_start"]
    elif 0 < first < length / 10:  # a recording that starts just after time 0 counts from there
        first = 0.0
    return _tiles(first, last, length, sizes.get("step_s", length), fullest.times)


def _part(recording: Recording, span: Floats) -> Recording:
    """The spikes within a window. Paired trains are all cut where the first is."""
    trains = []
    for train in recording.trains:
        times = recording.trains[0].times if recording.is_paired else train.times
        within = slice(*np.searchsorted(times, span))
        trains.append(Spikes(train.name, train.times[within], train.windows[within]))
    return Recording(tuple(trains), 0, is_paired=recording.is_paired)


def infer_over_time(
    spiketrains: Any, *, window: Any, step: Any = None, **options: Unpack[InferOptions]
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
    with progress("Reading"):
        trains, cut = load(spiketrains, selection)
    recording = cut.of(trains)
    cells = settings.arranged(recording)
    sizes = _sizes(window, step, selection.unit)
    spans, rows = _windows(cells, sizes), []
    with progress("Inferring", len(spans), "window") as bar:
        for span in counted_by(bar, spans):
            result = inference_of(_part(recording, span), settings)
            rows.append({"t_start": span[0], "t_stop": span[1]} | row_of(result))
    return table_of("time course", rows, {"provenance": settings.provenance(cells, **sizes)})
