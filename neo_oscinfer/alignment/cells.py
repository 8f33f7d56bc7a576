"""Which of many cells belong to the population? The rest are set aside, each with its reason."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.progress import tick
from neo_oscinfer._support.text import counted, number
from neo_oscinfer.alignment.lengths import FEW_CYCLES
from neo_oscinfer.alignment.regularity import regularity, rhythm_of
from neo_oscinfer.alignment.tempo import Tempo, follow_tempo, relative_period
from neo_oscinfer.data.limits import HANDFUL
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


@dataclass(frozen=True)
class Cells:
    """The trains to analyse. `places` has the place of each among all that were `given`.

    If they were chosen by their rhythm, `tempo` is that rhythm's, and `regularities` say how well
    each train keeps it.
    """

    recording: Recording
    given: Recording
    places: Integers
    left_out: Mapping[int, SetAside] = field(default_factory=dict)
    tempo: Tempo | None = None
    regularities: Mapping[Spikes, float] = field(default_factory=dict)

    @classmethod
    def as_given(cls, recording: Recording) -> "Cells":
        return cls(recording, recording, np.arange(len(recording.trains)))

    @property
    def were_chosen(self) -> bool:
        return self.tempo is not None

    @property
    def usual(self) -> Spikes | None:
        """The train of median regularity, if the cells were chosen."""
        if not self.were_chosen:
            return None
        return sorted(self.recording.trains, key=self.regularities.__getitem__)[
            len(self.places) // 2
        ]

    @property
    def are_many(self) -> bool:
        return self.were_chosen and len(self.places) > HANDFUL

    @property
    def are_brief(self) -> bool:
        """Whether the usual cell has few spikes."""
        return bool(np.median([len(train.times) for train in self.recording.trains]) < FEW_CYCLES)

    @property
    def set_aside(self) -> tuple[SetAside, ...]:
        return tuple(self.left_out[place] for place in sorted(self.left_out))

    def only(self, indices: Sequence[int] | Integers) -> "Cells":
        """These of the cells, in this order."""
        trains = tuple(self.recording.trains[index] for index in indices)
        recording = replace(self.recording, trains=trains)
        return replace(self, recording=recording, places=self.places[indices])

    def without(self, outsiders: Mapping[int, SetAside]) -> "Cells":
        """The cells less some, whose keys are their indices here."""
        kept = [index for index in range(len(self.places)) if index not in outsiders]
        if len(kept) == 2:  # a pair's delay is the first train's time less the second's
            kept.sort(key=self.places.__getitem__)
        left_out = {int(self.places[index]): why for index, why in outsiders.items()}
        return replace(self.only(kept), left_out={**self.left_out, **left_out})

    def without_unlocked(self, details: Mapping[int, str]) -> "Cells":
        names = [train.name for train in self.recording.trains]
        return self.without({n: SetAside(names[n], "not locked", x) for n, x in details.items()})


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
    kind, own_tempo = rhythm_of(train)
    if own_tempo is not None:
        ratio = float(np.median(own_tempo.periods / tempo.at(own_tempo.times)))
        if abs(np.log(ratio)) > _SAME_PERIOD:
            detail = f"Its period is {number(ratio, 2)} times that of the others."
            return SetAside(train.name, "not locked", detail)
    if kind == "bursts":
        return SetAside(train.name, "arrhythmic", "It fires in bursts.")
    if figure >= _LEAST_REGULARITY * usual:
        return SetAside(train.name, "not locked", "It skips most of the others' cycles.")
    detail = f"Its regularity is {max(figure, 0):.2f} of 1, and the usual cell's is {usual:.2f}."
    return SetAside(train.name, "arrhythmic", detail)


def rhythmic_cells(recording: Recording) -> Cells | None:
    """The cells that keep the population's rhythm. None if there is no such rhythm.

    They come in an order that their own spikes decide, so that the user's order changes nothing.
    """
    order = np.argsort([train.times.sum() for train in recording.trains], kind="stable")
    cells = Cells.as_given(recording).only(order)
    trains = cells.recording.trains
    leading = _leading([train for train in trains if len(train.times) >= _FEWEST_SPIKES])
    tempo = follow_tempo(leading) if len(leading) > 1 else None
    if tempo is None:
        return None
    usual_count = int(np.median([len(train.times) for train in leading]))
    least = max(_FEWEST_SPIKES, _LEAST_SHARE_OF_SPIKES * usual_count)
    fits = {
        train: _fit_to(train, tempo)
        for train in trains
        if train in leading or (len(train.times) >= least and len(train.intervals()[1]))
    }
    usual = float(np.median([fits[train][0] for train in leading]))
    outsiders = {}
    for index, train in enumerate(trains):
        if len(train.times) < least or train not in fits:
            spikes = counted(len(train.times), "spike")
            detail = f"It has {spikes}, and the usual cell {usual_count:,}."
            outsiders[index] = SetAside(train.name, "silent", detail)
        elif fits[train][0] < _LEAST_REGULARITY * usual or fits[train][1] < _LEAST_SINGLE_STEPS:
            outsiders[index] = _outsider(train, tempo, fits[train][0], usual)
    cells = cells.without(outsiders)
    n_kept = len(cells.places)
    n_arrhythmic = sum(cell.reason == "arrhythmic" for cell in outsiders.values())
    if n_kept < max(2, _LEAST_RHYTHMIC * (n_kept + n_arrhythmic)):
        return None
    return replace(cells, tempo=tempo, regularities={train: fits[train][0] for train in fits})
