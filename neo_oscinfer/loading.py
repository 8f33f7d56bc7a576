"""From what users pass to the trains to analyse: read, reduced to events, and cut in time."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import neo
import numpy as np
from neo.core.objectlist import ObjectList

from neo_oscinfer._support.arguments import one_time, require_known, to_seconds
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.data.recording import Cut, Recording
from neo_oscinfer.data.train import Train, shared_clock
from neo_oscinfer.data.windows import intersection, tidied
from neo_oscinfer.errors import InputError
from neo_oscinfer.events.bursts import all_onsets
from neo_oscinfer.events.detection import detected
from neo_oscinfer.read.channels import holds_only_movies
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.lengths import square_of
from neo_oscinfer.read.movies.movie import position_of
from neo_oscinfer.read.neo_objects import windows_of_epoch
from neo_oscinfer.read.nwb.columns import bounds_of
from neo_oscinfer.read.selection import Selection, matching_names
from neo_oscinfer.read.sources import gathered, is_instance, opened


def _epoch_windows(epochs: Any, contents: Contents, unit: float | None) -> Floats:
    if isinstance(epochs, str):
        found = matching_names(contents.epochs, epochs)
        if len(found) != 1:
            raise InputError(
                f"There are no epochs named '{printable(epochs)}' in {contents.label} (it has: "
                f"{listing(list(contents.epochs)) or 'none'}). Pass a neo.Epoch or pairs of start "
                "and stop."
            )
        return contents.epochs[found[0]]()
    if isinstance(epochs, neo.Epoch):
        return windows_of_epoch(epochs)
    if is_instance(epochs, "pynapple", "IntervalSet"):
        return np.array(epochs.values, dtype=np.float64)
    if hasattr(epochs, "start_time"):
        return bounds_of(epochs)
    is_several = isinstance(epochs, list | tuple | ObjectList)
    if is_several and any(isinstance(epoch, neo.Epoch) for epoch in epochs):
        return np.vstack([_epoch_windows(epoch, contents, unit) for epoch in epochs])
    return to_seconds(epochs, unit, "epochs")


def _cut(selection: Selection, contents: Contents) -> Cut:
    unit = selection.unit
    asked: dict[str, Any] = {"time_unit_s": unit, "paired": bool(selection.paired) or None}
    size = square_of(selection.pixel_size)
    asked |= {"binning": selection.binning, "pixel_size": str(size) if size else None}
    for name in ("table", "time_column", "unit_column"):
        names = getattr(selection, name)
        asked[name] = names[0] if names and len(names) == 1 else names
    for name in ("t_start", "t_stop"):
        time = getattr(selection, name)
        asked[name] = None if time is None else one_time(time, unit, name)
    start = -np.inf if asked["t_start"] is None else asked["t_start"]
    stop = np.inf if asked["t_stop"] is None else asked["t_stop"]
    if start >= stop:
        raise InputError(f"t_start ({start:g} s) must come before t_stop ({stop:g} s).")
    windows, trial_windows = np.array([[start, stop]]), []
    if selection.epochs is not None:
        epochs = tidied(_epoch_windows(selection.epochs, contents, unit), "epochs")
        is_named = isinstance(selection.epochs, str)
        asked["epochs"] = selection.epochs if is_named else epochs.tolist()
        for name in matching_names(contents.trial_epochs, selection.epochs) if is_named else ():
            trials = contents.trial_epochs[name]()
            trial_windows = [intersection(windows, tidied(spans, "epochs")) for spans in trials]
        windows = intersection(windows, epochs)
    if selection.where:
        asked["where"] = [f"{column}={values}" for column, values in selection.where.items()]
    asked = {name: value for name, value in asked.items() if value is not None}
    is_in_users_order = contents.is_in_users_order or isinstance(selection.unit_ids, list)
    return Cut(windows, asked, contents.origin, trial_windows, is_in_users_order)


@contextmanager
def streamed(
    source: Any,
    selection: Selection,
    most_unnamed: int | None = None,
    on_fault: Callable[[str, InputError], None] | None = None,
    *,
    takes_movies: bool = False,
) -> Iterator[tuple[Iterable[Train], Cut]]:
    """The chosen trains, each read when its turn comes, and the time asked for.

    With `takes_movies`, a movie's pixels need not be chosen, however many they are.
    """
    with opened(source, selection) as contents:
        cut = _cut(selection, contents)
        is_movie = (takes_movies or not selection.sampled) and holds_only_movies(contents)
        if takes_movies and is_movie:
            most_unnamed = None
        if selection.sampled or is_movie:
            trains: Iterable[Train] = iter(detected(contents, selection, most_unnamed)[0])
        else:
            trains = contents.trains(contents.rows(selection, most_unnamed), on_fault)
        if selection.wants_onsets:
            trains = all_onsets(trains, selection.burst_gap, selection.unit)
        if selection.wants_positions:
            trains = (replace(train, position=position_of(train)) for train in trains)
        yield trains, cut


def load(
    source: Any, selection: Selection, *, takes_movies: bool = False
) -> tuple[list[Train], Cut]:
    # A file with more units is more likely a whole probe than one group of oscillators.
    with streamed(source, selection, HANDFUL, takes_movies=takes_movies) as (trains, cut):
        kept = gathered(trains)
    shared_clock(kept)
    return kept, cut


def recording_of(source: Any, **options: Any) -> Recording:
    require_known(options, Selection)
    trains, cut = load(source, Selection(**options))
    return cut.of(trains)
