"""What `infer_coupling_function` returns."""

from dataclasses import dataclass

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer._support.text import counted, handy_unit, listing, number
from neo_oscinfer.results.base import Analysis
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.quantities import QUANTITY_NAMED, Row
from neo_oscinfer.results.summaries.claims import claims_to_user
from neo_oscinfer.results.summaries.description import description_section
from neo_oscinfer.results.summaries.estimates import SAMPLING, pull_rows
from neo_oscinfer.results.summaries.grounds import ground_sections, reasons_of
from neo_oscinfer.results.summaries.intervals import (
    noise_text,
    percent,
    precise_text,
    time_text,
    with_interval,
)
from neo_oscinfer.results.summaries.sections import Section

_VERDICTS = {
    "supported": "The coupling function is supported: no check objects to it.",
    "doubtful": "The coupling function is doubtful: its numbers may be off.",
    "unsupported": "Unsupported: these data give no coupling function.",
}
_OF_MANY = (
    "It is the root mean square over the pairs, times half the number of cells, and so the rate at "
    "which a lag would die away if all pulled alike."
)
_LAG = "That of unit {} to which the pull draws it: 0 is in step, ±0.5 in turn."
_NEARNESS = (
    "The most that the pull can make up, over what the own rates differ by. From 1 on, the pair "
    "would lock but for its noise."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class CouplingFunction(Analysis):
    """How each cell's rate depends on its lags. The numbers are NaN if it is "unsupported".

    Attributes
    ----------
    verdict, checks, confidence_level, provenance, wiring, regime, description, set_aside
        As for an `Inference`.
    strength : Estimate
        2π times the amplitude of the first harmonic of the change in a pair's lag, per cycle. Both
        pulls add to it. For a sinusoidal pull it is the coupling that the cells would have at
        equal periods; for real cells the two differ. For more than two cells it is the root mean
        square over the pairs, times half the number of cells. Its `low` is 0 where no pull is
        shown.
    pulls : Estimate
        N × N arrays; ``[i, j]`` is 2π times the amplitude of the first harmonic of j's effect on
        i, in cycles per cycle. It is the steepest slope of a sinusoidal pull.
    drive_pull : Estimate or None
        The same for the recorded drive's effect on each cell; None without a drive.
    ratio : tuple of int
        The cycles of each cell that belong together, and last those of the drive. Empty if
        unsupported.
    lags : ndarray
        From −0.5 to 0.5 cycles. A positive lag is that of a cell which is behind.
    curves : Estimate
        Arrays of cells × trains × lags; ``[i, j]`` is the share by which i's rate exceeds its own,
        at each lag behind j. A drive is the last train. The band holds for each lag by itself.
    binned : Estimate
        The same from the data alone, in equal bins from −0.5 to 0.5. NaN in a bin that has fewer
        than three intervals.
    n_harmonics : int
        The number of harmonics in the curves.
    nearness : Estimate or None
        For a pair, or one cell and its drive: the most that the pull can make up in a cycle, over
        what their own rates differ by. From 1 on, they would lock but for their noise.
    own_period : Estimate
        For each cell, its period without the pulls, which are taken to average zero over the lags.
    noise, jitter : Estimate
        For each cell, the variance that it would gain in a cycle on its own, in s², with any noise
        that the cells share; and the SD of its timing error.
    has_unseen_drive : bool
        Whether an unrecorded rhythm showed, and was allowed for.
    coupling : Estimate
        Always NaN, since it is a quantity of locked cells.
    cycles : Cycles
        Its `names` give the order of the cells. Each train is counted by itself, so a column of
        its `times` is no common cycle, and slips are not counted.
    """

    strength: Estimate
    pulls: Estimate
    lags: Floats
    curves: Estimate
    binned: Estimate
    own_period: Estimate
    jitter: Estimate
    drive_pull: Estimate | None = None
    nearness: Estimate | None = None
    ratio: tuple[int, ...] = ()
    n_harmonics: int = 0
    has_unseen_drive: bool = False

    _topic = "coupling function"

    @property
    def links(self) -> Flags:
        """Where a pull is shown. An absent one is called present at most 1 − level of the time."""
        return self.pulls.low > 0

    @property
    def finding(self) -> str:
        """A sentence on whether a pull is shown, and how strong it is."""
        drift = "The cells drift past one another"
        if self.cycles.n_trains == 1:
            drift = "The cell drifts past its drive"
        if len(set(self.ratio)) > 1:
            drift += f", near the ratio {':'.join(map(str, self.ratio))}"
        if not self.strength.low > 0:
            where = "at that ratio" if len(set(self.ratio)) > 1 else "on the lag"
            return f"{drift}, and no pull {where} is shown. The strength is {self._strength_text}."
        shown = "is shown" if self.verdict == "supported" else "seems to show"
        return f"{drift}, and a pull {shown}. Its strength is {self._strength_text}."

    @property
    def favoured_lag(self) -> float:
        """The first cell's lag behind the other, in cycles, to which the first harmonic pulls.

        It is NaN unless a pull is shown between two cells, or between one and its drive.
        """
        if len(self.ratio) != 2 or not self.strength.low > 0:
            return np.nan
        curves = self.curves.value
        back = curves[0, 1] - (curves[1, 0, ::-1] if len(curves) > 1 else 0)
        harmonic = back[:-1] @ np.exp(2j * np.pi * self.lags[:-1])
        return float(np.angle(harmonic / 1j) / (2 * np.pi))

    @property
    def _strength_text(self) -> str:
        return QUANTITY_NAMED["strength"].text(self.strength, self.cycles)

    def _sections(self) -> list[Section]:
        return [*self.leading_sections(), description_section(self), *ground_sections(self)]

    def leading_sections(self) -> list[Section]:
        """The verdict and the numbers, with which an `Inference` of such cells begins too."""
        reasons, claims = reasons_of(self), claims_to_user(self.provenance)
        verdict = Section(_VERDICTS[self.verdict], reasons, paragraphs=claims, verdict=self.verdict)
        if self.verdict == "unsupported":
            return [verdict]
        names = [listing([name]) for name in self.cycles.names]
        return [
            Section(self.finding, verdict=self.verdict),
            verdict,
            self._pulls_section(names),
            self._cells_section(names),
        ]

    def _pulls_section(self, names: list[str]) -> Section:
        """The strength, then both pulls of a pair or those shown among more, strongest first."""
        strength = QUANTITY_NAMED["strength"].row(self.strength, self.cycles)
        rows = [strength._replace(meaning=_OF_MANY) if len(names) > 2 else strength]
        if self.nearness is not None:
            rows.append(Row("Nearness", with_interval(self.nearness), _NEARNESS))
        if not np.isnan(self.favoured_lag):
            meaning = _LAG.format(names[0])
            rows.append(Row("Lag", f"about {round(self.favoured_lag, 2) + 0:.2f} cycles", meaning))
        paragraphs = []
        if len(names) > 2:
            n_pairs, n_shown = len(names) * (len(names) - 1), int(self.links.sum())
            by_chance = number(n_pairs * (1 - self.confidence_level) / 2, 2)
            paragraphs.append(
                f"{counted(n_shown, 'pull')} of {n_pairs} are shown. If none existed, about "
                f"{by_chance} would be shown by chance."
            )
        title = f"Strength and pulls per cycle, with {percent(self.confidence_level)} intervals"
        all_rows = [*rows, *pull_rows(self, self.pulls, self.links)]
        return Section(title, (), all_rows, paragraphs, note=SAMPLING, n_main_rows=len(rows))

    def _cells_section(self, names: list[str]) -> Section:
        length, symbol = handy_unit(float(self.cycles.period))
        rows = []
        for place, name in enumerate(names):
            period = precise_text(self.own_period[place], length, f" {symbol}")
            noise = noise_text(self.noise[place], self.cycles)
            jitter = time_text(self.jitter[place], self.cycles)
            rows.append((name, f"period {period}, noise {noise}, jitter {jitter}"))
        return Section("Each unit as it would be without the pulls", rows=rows)

    def __repr__(self) -> str:
        return (
            f"CouplingFunction(verdict={self.verdict!r}, n_trains={self.cycles.n_trains}, "
            f"ratio={self.ratio}, strength={self.strength.value:.4g})"
        )
