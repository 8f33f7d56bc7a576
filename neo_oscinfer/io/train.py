"""One spike train as plain seconds, whatever it came from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from neo_oscinfer._arrays import Floats
from neo_oscinfer._text import listing, printable
from neo_oscinfer.errors import InputError

UnitIds: TypeAlias = Iterable[int | str] | int | str | None

_HOW_TO_CHOOSE = "with unit_ids=[...], or --unit-ids on the command line"


@dataclass(frozen=True, eq=False)
class Train:
    """Spike times, and rows of start and stop for when they were observed and were invalid."""

    name: str
    times: Floats
    observed: Floats | None = None
    invalid: Floats = field(default_factory=lambda: np.empty((0, 2)))

    def __post_init__(self) -> None:
        require_valid_times(self.times, self.name, lambda index: f"index {index}")


class Selection(NamedTuple):
    """Which units of a source to take, and how many may be taken without being named."""

    unit_ids: UnitIds = None
    most_unnamed: int | None = None

    def rows(self, names: Sequence[str], source: str) -> list[int]:
        """The places in `names` of the chosen units, in the order of their ids."""
        if not names:
            raise InputError(f"There are no spike trains in {source}. Give at least one.")
        if self.unit_ids is None and len(names) > (self.most_unnamed or len(names)):
            raise InputError(
                f"There are {len(names):,} units in {source}. Choose those that beat together "
                f"{_HOW_TO_CHOOSE}; 'all' takes every one. The ids are: {listing(names)}."
            )
        everything = isinstance(self.unit_ids, str) and self.unit_ids == "all"
        if self.unit_ids is None or (everything and "all" not in names):
            return list(range(len(names)))
        places: dict[str, list[int]] = {}
        for row, name in enumerate(names):
            places.setdefault(name, []).append(row)
        wanted = _as_names(self.unit_ids)
        for name in wanted:
            if name not in places:
                raise InputError(
                    f"There is no unit {printable(name)} in {source}. Choose among its ids "
                    f"{_HOW_TO_CHOOSE}: {listing(names)}."
                )
            if len(places[name]) > 1:
                raise InputError(
                    f"Several units in {source} have the id {printable(name)}. Give them ids of "
                    "their own, or pass the trains that you mean as a list."
                )
        return [places[name][0] for name in wanted]


def _as_names(unit_ids: Any) -> list[str]:
    single = isinstance(unit_ids, str) or not isinstance(unit_ids, Iterable)
    names = [str(unit_id) for unit_id in ([unit_ids] if single else unit_ids)]
    if not names:
        raise InputError("unit_ids is empty. Name at least one unit.")
    if len(set(names)) < len(names):
        raise InputError(f"unit_ids names a unit twice ({listing(names)}). Name each once.")
    return names


def require_valid_times(times: Floats, name: str, place: Callable[[int], str]) -> None:
    """Refuse times that are not finite or run backwards; `place` says where an index is."""
    unit = f"unit {printable(name)}"
    if times.ndim != 1:
        raise InputError(
            f"The times of {unit} have the shape {times.shape}. "
            "Give each train as a one-dimensional array."
        )
    if (bad := np.flatnonzero(~np.isfinite(times))).size:
        raise InputError(
            f"A spike time of {unit} is {times[bad[0]]} (NaN or infinite), at {place(bad[0])}. "
            "Remove it; a missed spike needs no placeholder."
        )
    if (bad := np.flatnonzero(times[1:] < times[:-1]) + 1).size:
        raise InputError(
            f"The times of {unit} run backwards at {place(bad[0])}, from {times[bad[0] - 1]:.9g} s "
            f"to {times[bad[0]]:.9g} s. If the clock was reset between trials, put them on one "
            "clock and pass them as epochs; if the spikes are merely out of order, sort them."
        )
