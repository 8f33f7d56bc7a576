"""What `infer_tissue` returns."""

from dataclasses import dataclass

import quantities as pq

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.text import number
from neo_oscinfer.results.base import Analysis
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.summaries.description import description_section
from neo_oscinfer.results.summaries.estimates import SAMPLING, estimate_rows
from neo_oscinfer.results.summaries.grounds import (
    ground_sections,
    refusal_sections,
    verdict_section,
)
from neo_oscinfer.results.summaries.intervals import percent
from neo_oscinfer.results.summaries.sections import Section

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
    """How a tissue's cells are held together. The estimates are NaN if it is "unsupported".

    Attributes
    ----------
    verdict, checks, confidence_level, provenance, wiring, regime, description
        As for an `Inference`.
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

    _topic = "tissue"

    @property
    def kind(self) -> str:
        """Which pulls are shown to be above zero: "local", "global", "both" or "undetermined"."""
        if self.coupling.low > 0:
            return "both" if self.global_pull.low > 0 else "local"
        return "global" if self.global_pull.low > 0 else "undetermined"

    def _sections(self) -> list[Section]:
        if self.verdict == "unsupported":
            return refusal_sections(self)
        verb = "is" if self.verdict == "supported" else "seems to be"
        n_neighbours = number(2 * len(self.links) / self.cycles.n_trains, 2)
        meaning = f"The pull of one neighbour. A cell has {n_neighbours} of them, on average."
        title = f"Estimates, with {percent(self.confidence_level)} intervals"
        return [
            verdict_section(self),
            Section(paragraphs=[_CONCLUSIONS[self.kind].format(verb=verb)]),
            Section(
                title, rows=estimate_rows(self, coupling=meaning), n_main_rows=3, note=SAMPLING
            ),
            description_section(self),
            *ground_sections(self),
        ]

    def __repr__(self) -> str:
        return (
            f"Tissue(verdict={self.verdict!r}, kind={self.kind!r}, "
            f"coupling={self.coupling.value:.4g}, global_pull={self.global_pull.value:.4g})"
        )
