"""What the checks look at, and the form of their answers."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.text import printable
from neo_oscinfer.alignment.assemble import Alignment
from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.alignment.tempo import Tempo, follow_tempo
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.paper.answers import Formulas
from neo_oscinfer.results.base import DOES_NOT_APPLY, Regime, Status
from neo_oscinfer.results.inference import Alternative
from neo_oscinfer.wirings.base import CannotFit, Wiring
from neo_oscinfer.wirings.drifting.fitted import CurveFit
from neo_oscinfer.wirings.fitted import Aligned, Fitted, Options, Outcome
from neo_oscinfer.wirings.reach import Estimates, Values

_GRAVEST_FIRST = ("failed", "warning", "passed", "untested")


class Finding(NamedTuple):
    """`regime` is the kind of rhythm, where this finding shows it or leaves it open.

    `rivals` are the estimates under other explanations, which the intervals must take in.
    """

    status: Status
    figure: float
    message: str
    regime: Regime | None = None
    rivals: tuple[Values, ...] = ()

    def adding(self, sentence: str) -> "Finding":
        return self._replace(message=f"{self.message} {sentence}")

    def reaching(self, rivals: Iterable[Values]) -> "Finding":
        return self._replace(rivals=(*self.rivals, *rivals))


def untested(why: str) -> Finding:
    return Finding("untested", np.nan, why)


def gravest(*findings: Finding | None) -> Finding:
    """The first of those with the gravest status, with the rivals of all."""
    found = [finding for finding in findings if finding]
    rivals = tuple(rival for finding in found for rival in finding.rivals)
    return min(found, key=lambda x: _GRAVEST_FIRST.index(x.status))._replace(rivals=rivals)


INAPPLICABLE = untested(DOES_NOT_APPLY)
ONE_TRAIN = untested(
    "One train cannot tell a partner's pull from self-correction or a pacemaker. The number is "
    "a coupling only as far as the cell has a partner, and corrects nothing by itself."
)


@dataclass(frozen=True)
class Evidence:
    """`outcome` is the wiring's fit, or why there is none."""

    wiring: Wiring
    aligned: Aligned
    outcome: Outcome | CannotFit
    formulas: Formulas
    options: Options

    @property
    def obstacle(self) -> CannotFit | None:
        return self.outcome if isinstance(self.outcome, CannotFit) else None

    @property
    def fitted(self) -> Fitted:
        assert isinstance(self.outcome, Fitted), "without a fit, only the gates are asked"
        return self.outcome

    @property
    def curves(self) -> CurveFit:
        assert isinstance(self.outcome, CurveFit), "only a wiring that has curves is asked for them"
        return self.outcome

    @property
    def any_fit(self) -> Outcome:
        return self.curves if self.wiring.has_curves else self.fitted

    @cached_property
    def answer(self) -> Alternative:
        """That of the chosen method."""
        if self.uses_formula:
            return self.formulas.answer(self.options.method)
        return Alternative(self.fitted.estimates["coupling"], self.fitted.estimates["noise"])

    @cached_property
    def estimates(self) -> Estimates:
        """Those that the checks judge, by the chosen method."""
        if not self.uses_formula:
            return self.any_fit.estimates
        answer = self.answer
        return self.fitted.estimates | {"coupling": answer.coupling, "noise": answer.noise}

    @property
    def cells(self) -> Cells:
        return self.aligned.cells

    @property
    def recording(self) -> Recording:
        return self.cells.recording

    @property
    def alignment(self) -> Alignment:
        return self.aligned.alignment

    @property
    def grid(self) -> Grid:
        return self.alignment.grid

    @property
    def is_driven(self) -> bool:
        return self.recording.drive is not None

    @property
    def is_lone(self) -> bool:
        """Whether there is one train, and no drive."""
        return len(self.recording.with_drive) == 1

    @property
    def uses_formula(self) -> bool:
        return self.options.method != "likelihood" and not self.wiring.has_curves

    @cached_property
    def lag_sd(self) -> float:
        """ζ, or the SD of a single follower's lag behind the drive."""
        if self.is_driven and self.grid.n_trains == 1:
            return float(np.sqrt(mean_of_finite(self.grid.lags**2)))
        return float(self.formulas.moments.zeta)

    @cached_property
    def own_tempos(self) -> list[Tempo | None]:
        """Each train's tempo, found without the others; and last the drive's."""
        return [follow_tempo([train]) for train in self.recording.with_drive]

    def unit(self, index: int) -> str:
        """A train's name, for a message."""
        return f"unit {printable(self.recording.with_drive[index].name, 60)}"

    @property
    def or_pass_jitter(self) -> str:
        return ", or pass jitter if you know it" if self.options.jitter is None else ""

    @property
    def with_a_span(self) -> str:
        """How to choose a time, for a user who has not yet chosen one."""
        is_chosen = bool({"t_start", "t_stop", "epochs"} & set(self.recording.asked))
        return "" if is_chosen else ", with t_start and t_stop"
