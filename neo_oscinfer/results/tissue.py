"""What `infer_tissue` returns."""

from dataclasses import dataclass

import quantities as pq

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.text import duration, number
from neo_oscinfer.results.base import Analysis
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.summaries.claims import claims_to_user
from neo_oscinfer.results.summaries.description import bound_sentences, description_section
from neo_oscinfer.results.summaries.estimates import SAMPLING, estimate_rows
from neo_oscinfer.results.summaries.grounds import (
    answer_sections,
    ground_sections,
    refusal_sections,
)
from neo_oscinfer.results.summaries.intervals import percent
from neo_oscinfer.results.summaries.sections import Section
from neo_oscinfer.results.wave import Wave

_CONCLUSIONS = {
    "local": "The coupling {verb} local: neighbours pull on each other, and no global pull is "
    "shown.",
    "global": "The coupling {verb} global: all the cells pull on each, and no further pull of its "
    "neighbours is shown.",
    "both": "The coupling {verb} both local and global: neighbours pull on each other, and so does "
    "the whole tissue.",
    "undetermined": "Neither a local nor a global pull is shown by itself.",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Tissue(Analysis):
    """The wave that crosses a tissue, and how its cells are held together.

    The verdict is that on the coupling. If it is "unsupported", the pulls and the noise are NaN.

    Attributes
    ----------
    verdict, checks, confidence_level, provenance, wiring, regime, description
        As for an `Inference`.
    wave : Wave or None
        Its speed, direction and origin, whatever the verdict. None where the delays show no wave,
        without positions, and in a result of a format version before 6.
    why_no_wave : str
        What the delays show instead, if a wave was sought and none was found.
    coupling : Estimate
        The pull of one neighbour, per cycle. Two cells that had only each other would make up a
        lag at twice this rate.
    global_pull : Estimate
        The rate per cycle at which a cell's lag behind all the cells' mean dies away, beyond what
        its neighbours do.
    noise : Estimate
        The variance that one cell would gain in a cycle on its own, in s².
    cycles : Cycles
        Its `names` give the order of the cells in the fields below.
    links : ndarray
        A row for each pair of neighbours, with their two places in that order.
    positions : ndarray or None
        A row of coordinates for each cell, if they were given.
    length_unit : str
        That of the positions, such as "mm", "um" or "pixel". Empty if they state none.
    delay : Quantity
        Each cell's mean time less that of all the cells.
    lag_sd : Quantity
        The SD of each cell's lag behind all the cells' mean, timing error included.
    cell_noise : Estimate or None
        The same as `noise`.
    jitter, wander, set_aside, regime, description, wiring
        As for an `Inference`.
    """

    global_pull: Estimate
    links: Integers
    positions: Floats | None
    delay: pq.Quantity
    lag_sd: pq.Quantity
    length_unit: str = ""
    wave: Wave | None = None
    why_no_wave: str = ""

    _topic = "tissue"

    @property
    def kind(self) -> str:
        """Which pulls are shown to be above zero: "local", "global", "both" or "undetermined"."""
        if self.coupling.low > 0:
            return "both" if self.global_pull.low > 0 else "local"
        return "global" if self.global_pull.low > 0 else "undetermined"

    def _sections(self) -> list[Section]:
        if self.wave and self.verdict != "supported":
            return self._sections_led_by(self.wave)
        if self.verdict == "unsupported":
            first, *rest = refusal_sections(self)
            return [first, self._wave_section(), *rest]
        return answer_sections(self, *self._estimate_sections(), self._wave_section())

    def _wave_section(self) -> Section:
        if self.wave:
            title = f"The wave, with {percent(self.confidence_level)} intervals"
            return Section(title, rows=self.wave._rows(), n_main_rows=1)
        return Section(
            paragraphs=[f"No wave is shown. {self.why_no_wave}"] if self.why_no_wave else []
        )

    def _sections_led_by(self, wave: Wave) -> list[Section]:
        """The sections where the wave is the answer, and the coupling is doubted or refused."""
        rhythm = description_section(self)
        periods = [f"The period is {row[1]}." for row in rhythm.rows if row[0] == "Period"]
        if not rhythm.rows and self.cycles.period > 0:  # too few beats for an interval
            periods = [f"The period is about {duration(float(self.cycles.period))}."]
        # A fault of the detection is the one objection that bears on the period and the wave too.
        doubts = [check.message for check in self.objections if check.name == "detection"]
        headline = " ".join([*periods, wave.finding])
        opening = Section(headline, doubts, verdict="doubtful" if doubts else "")
        reasons = [check.message for check in self.objections if check.name != "detection"]
        title = "No coupling can be read, so the verdict on it is unsupported"
        notes, estimates = bound_sentences(self), []
        if self.verdict == "doubtful":
            title = "The verdict on the coupling is doubtful, so the numbers below may be off"
            notes, estimates = [], self._estimate_sections()
        paragraphs = [*claims_to_user(self.provenance), *notes]
        verdict = Section(title, reasons or doubts, paragraphs=paragraphs)
        return [opening, self._wave_section(), rhythm, verdict, *estimates, *ground_sections(self)]

    def _estimate_sections(self) -> list[Section]:
        verb = "is" if self.verdict == "supported" else "seems to be"
        n_neighbours = number(2 * len(self.links) / self.cycles.n_trains, 2)
        meaning = f"The pull of one neighbour. A cell has {n_neighbours} of them, on average."
        title = f"Estimates, with {percent(self.confidence_level)} intervals"
        return [
            Section(paragraphs=[_CONCLUSIONS[self.kind].format(verb=verb)]),
            Section(
                title, rows=estimate_rows(self, coupling=meaning), n_main_rows=3, note=SAMPLING
            ),
        ]

    def __repr__(self) -> str:
        speed = f", speed={self.wave._speed_text}" if self.wave else ""
        return (
            f"Tissue(verdict={self.verdict!r}, kind={self.kind!r}, "
            f"coupling={self.coupling.value:.4g}, global_pull={self.global_pull.value:.4g}{speed})"
        )
