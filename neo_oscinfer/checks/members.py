"""Which of many cells belong to the population? The rest are set aside, each with its reason."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.progress import tick
from neo_oscinfer._support.text import counted, number
from neo_oscinfer.alignment.own_cycles import relative_period
from neo_oscinfer.alignment.tempo import Tempo, follow_tempo
from neo_oscinfer.checks.evidence import Finding
from neo_oscinfer.checks.rhythm import regularity, rhythm_of
from neo_oscinfer.data.recording import Recording, Spikes
from neo_oscinfer.results.base import SetAside

_FEWEST_SPIKES, _LEAST_SHARE_OF_SPIKES = 4, 0.2
_MOST_EXAMINED = 200  # cells, for the population's tempo
_SAME_PERIOD = 0.15  # as a logarithm
# Of the usual cell's regularity. Nine random intervals reach it in 1 of 30 trains, which the fit
# then takes for very noisy cells.
_LEAST_REGULARITY = 0.6
_LEAST_SINGLE_STEPS = 0.2  # a cell with fewer intervals of one cycle keeps another rate
# Among random trains, some keep a rhythm by chance.
_LEAST_RHYTHMIC = 0.25
MANY_UNLOCKED, _MANY_ARRHYTHMIC = 0.2, 0.5
_MANY_COPIES = 0.2  # coarse frames make a few by chance


@dataclass(frozen=True)
class Members:
    """`places` has the place of each train of `recording` among all that were given."""

    recording: Recording
    tempo: Tempo
    places: Integers
    left_out: Mapping[int, SetAside]

    @property
    def set_aside(self) -> tuple[SetAside, ...]:
        return tuple(self.left_out[place] for place in sorted(self.left_out))

    def without(self, cells: Mapping[int, SetAside]) -> "Members":
        """The keys are places among the present members."""
        kept = [index for index in range(len(self.places)) if index not in cells]
        trains = tuple(self.recording.trains[index] for index in kept)
        left_out = {**self.left_out, **{int(self.places[n]): own for n, own in cells.items()}}
        return Members(
            replace(self.recording, trains=trains), self.tempo, self.places[kept], left_out
        )

    def without_unlocked(self, details: Mapping[int, str]) -> "Members":
        trains = self.recording.trains
        cells = {int(n): SetAside(trains[n].name, "not locked", x) for n, x in details.items()}
        return self.without(cells)


def _leading(trains: Sequence[Spikes]) -> list[Spikes]:
    """Some cells that clearly keep the commonest period."""
    examined = trains[:: len(trains) // _MOST_EXAMINED + 1]
    tempos = {train: tempo for train in examined if (tempo := rhythm_of(train)[1])}
    logs = np.log([np.median(tempo.periods) for tempo in tempos.values()])
    if not len(logs):
        return []
    is_near = np.abs(logs[:, None] - logs) < _SAME_PERIOD
    chosen = is_near[is_near.sum(axis=1).argmax()]
    return [train for train, is_chosen in zip(tempos, chosen, strict=True) if is_chosen]


def _fit_to(train: Spikes, tempo: Tempo) -> Floats:
    """How regular a cell is at about the population's period, and its share of single steps."""
    tick()
    middles, lengths = train.intervals()
    periods = relative_period(train, tempo) * tempo.at(middles)
    return np.array([regularity(train, Tempo(middles, periods)), np.mean(lengths < 1.5 * periods)])


def _outsider(train: Spikes, tempo: Tempo, figure: float, usual: float) -> SetAside:
    kind, own = rhythm_of(train)
    if own is not None:
        ratio = float(np.median(own.periods / tempo.at(own.times)))
        if abs(np.log(ratio)) > _SAME_PERIOD:
            detail = f"Its period is {number(ratio, 2)} times that of the others."
            return SetAside(train.name, "not locked", detail)
    if kind == "bursts":
        return SetAside(train.name, "arrhythmic", "It fires in bursts.")
    if figure >= _LEAST_REGULARITY * usual:
        return SetAside(train.name, "not locked", "It skips most of the others' cycles.")
    detail = f"Its regularity is {max(figure, 0):.2f} of 1, and the usual cell's is {usual:.2f}."
    return SetAside(train.name, "arrhythmic", detail)


def rhythmic_members(recording: Recording) -> Members | None:
    """The cells that keep the population's rhythm. None if there is no such rhythm."""
    trains = recording.trains
    leading = _leading([train for train in trains if len(train.times) >= _FEWEST_SPIKES])
    if len(leading) < 2 or (tempo := follow_tempo(leading)) is None:
        return None
    usual_count = int(np.median([len(train.times) for train in leading]))
    least = max(_FEWEST_SPIKES, _LEAST_SHARE_OF_SPIKES * usual_count)
    usual = float(np.median([_fit_to(train, tempo)[0] for train in leading]))
    left_out = {}
    for place, train in enumerate(trains):
        if len(train.times) < least or not len(train.intervals()[1]):
            detail = (
                f"It has {counted(len(train.times), 'spike')}, and the usual cell {usual_count:,}."
            )
            left_out[place] = SetAside(train.name, "silent", detail)
            continue
        figure, single_steps = _fit_to(train, tempo)
        if figure < _LEAST_REGULARITY * usual or single_steps < _LEAST_SINGLE_STEPS:
            left_out[place] = _outsider(train, tempo, figure, usual)
    n_kept = len(trains) - len(left_out)
    n_arrhythmic = sum(own.reason == "arrhythmic" for own in left_out.values())
    if n_kept < max(2, _LEAST_RHYTHMIC * (n_kept + n_arrhythmic)):
        return None
    return Members(recording, tempo, np.arange(len(trains)), {}).without(left_out)


def membership(members: Members) -> Finding:
    """The figure is the number of cells that were set aside."""
    reasons, n_kept = [own.reason for own in members.set_aside], len(members.places)
    n_unlocked, n_arrhythmic = reasons.count("not locked"), reasons.count("arrhythmic")
    rest = (
        f"The numbers describe the other {n_kept:,}, not the whole population. Look at the cells "
        "that were set aside, or find all the groups with scan."
    )
    if n_unlocked > MANY_UNLOCKED * (n_kept + n_unlocked):
        seen = (
            f"These cells are not one population: {n_unlocked:,} of the {n_kept + n_unlocked:,} "
            "rhythmic ones are not locked to the largest group."
        )
        return Finding("warning", len(reasons), f"{seen} {rest}")
    if n_arrhythmic > _MANY_ARRHYTHMIC * (n_kept + n_arrhythmic):
        seen = f"{n_arrhythmic:,} of the {n_kept + n_arrhythmic:,} active cells keep no rhythm."
        return Finding("warning", len(reasons), f"{seen} {rest}")
    if n_copies := n_kept - len({own.times.tobytes() for own in members.recording.trains}):
        seen = f"{n_copies:,} of the {n_kept:,} trains are exact copies of others"
        remedy = "so the intervals are too narrow. Choose one of each with unit_ids."
        if n_copies > _MANY_COPIES * n_kept:
            return Finding("warning", len(reasons), f"{seen}, {remedy}")
    seen = f"{n_kept:,} of the {n_kept + len(reasons):,} cells are used."
    return Finding("passed", len(reasons), seen)
