"""What `infer_network` returns."""

from dataclasses import dataclass

import numpy as np

from neo_oscinfer._support.arrays import Flags
from neo_oscinfer._support.text import counted, fine_unit, listing
from neo_oscinfer.results.base import Analysis
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.summaries.estimates import SAMPLING, pull_rows
from neo_oscinfer.results.summaries.grounds import (
    answer_sections,
    refusal_sections,
)
from neo_oscinfer.results.summaries.intervals import percent, time_text, with_interval
from neo_oscinfer.results.summaries.sections import Section

_MOST_PULLS = 40


@dataclass(frozen=True, eq=False, kw_only=True)
class Network(Analysis):
    """Who pulls on whom. The fitted numbers are NaN if the verdict is "unsupported".

    Attributes
    ----------
    verdict, checks, confidence_level, provenance, wiring, regime, description, set_aside
        As for an `Inference`.
    coupling : Estimate
        N × N arrays; ``[i, j]`` is the pull of j on i, per cycle. For a pair the two pulls add
        up to `|c|κ`. A value is negative only if its whole interval is, and else at least 0.
    gain : Estimate or None
        N × N arrays; ``[i, j]`` is the share of a lag behind j that i makes up in one cycle. Where
        a lag is made up almost at once, the pulls have no upper bound and these do. None in a
        stored result that was made without them.
    noise, cell_noise : Estimate
        For each oscillator, the variance that it would gain in a cycle on its own, in s².
    jitter : Estimate
        For each train, the SD of its timing error.
    share : Estimate or None
        For a pair, the first train's pull on the second over the sum of both pulls: 1 if the
        first leads alone, 0.5 if they pull alike.
    cycles : Cycles
        Its `names` give the order of the rows and columns.
    wander : Estimate or None
        The SD of the slow changes in a cell's own period, one for all; None if none was fitted.
    drive_pull : Estimate or None
        For each oscillator, the pull of the recorded drive per cycle; None without a drive.
    """

    jitter: Estimate
    share: Estimate | None
    drive_pull: Estimate | None = None
    gain: Estimate | None = None

    _topic = "who pulls on whom"

    @property
    def links(self) -> Flags:
        """Where a pull is shown. An absent one is called present at most 1 − level of the time."""
        return self.coupling.low > 0

    @property
    def leader(self) -> str | None:
        """The train of a pair that is shown to pull harder than the other, if one is."""
        if self.share is None or not (self.share.low > 0.5 or self.share.high < 0.5):
            return None
        return self.cycles.names[int(self.share.value < 0.5)]

    @property
    def strong_gain(self) -> Estimate | None:
        """The gains, if a lag is made up at once or overcorrected, and otherwise None."""
        if self.gain is None:
            return None
        is_open = np.isinf(self.coupling.high).any()
        is_overcorrected = self.gain.value.sum() > self.cycles.n_trains - 1
        return self.gain if is_open or is_overcorrected else None

    def _sections(self) -> list[Section]:
        if self.verdict == "unsupported":
            return refusal_sections(self)
        names = [listing([name]) for name in self.cycles.names]
        conclusion = self._who_leads(names)
        if self.wander is not None:
            conclusion += (
                f" The fit allows for a wander of {time_text(self.wander, self.cycles)}, the SD of "
                "the slow changes in a cell's own period."
            )
        findings = Section(paragraphs=[conclusion]), self._pulls_section()
        return answer_sections(self, *findings, self._noises_section(names))

    def _who_leads(self, names: list[str]) -> str:
        """Which of a pair leads, or how many pulls are shown among more."""
        if self.share is None:
            n_pairs, chance = len(names) * (len(names) - 1), percent(1 - self.confidence_level)
            shown = f"{counted(int(self.links.sum()), 'pull')} of {n_pairs} are shown."
            if self.strong_gain:
                return (
                    f"{shown} They need not be direct, since a pull that acts within a cycle may "
                    "pass through other cells. It also hides a part of the noise."
                )
            return f"{shown} Of those that do not exist, at most {chance} are shown by chance."
        share = f"The share of unit {names[0]} in the coupling is {with_interval(self.share)}."
        if self.leader is None:
            return f"Neither unit is shown to lead. {share}"
        return f"Unit {listing([self.leader])} leads: the other adjusts to it more. {share}"

    def _pulls_section(self) -> Section:
        what, rows = "Pulls per cycle", pull_rows(self, self.coupling, self.links, self.gain)
        if self.strong_gain:
            what = "Gains (the share of a lag that is made up in one cycle)"
            rows = pull_rows(self, self.strong_gain, self.links)
        title = f"{what}, with {percent(self.confidence_level)} intervals"
        most = _MOST_PULLS + (self.cycles.n_trains if self.drive_pull else 0)
        return Section(title, rows=rows, note=SAMPLING, most_in_summary=most)

    def _noises_section(self, names: list[str]) -> Section:
        length, symbol = fine_unit(float(self.cycles.period))
        rows = []
        for place, name in enumerate(names):
            noise = with_interval(self.noise[place], length**2, f" {symbol}²")
            jitter = time_text(self.jitter[place], self.cycles)
            rows.append((name, f"noise {noise}, jitter {jitter}"))
        title = "Each unit's noise per cycle, with any that all share, and its jitter"
        return Section(title, rows=rows)

    def __repr__(self) -> str:
        return (
            f"Network(verdict={self.verdict!r}, n_trains={self.cycles.n_trains}, "
            f"n_links={int(self.links.sum())})"
        )
