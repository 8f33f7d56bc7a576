"""What `compare` returns."""

from dataclasses import dataclass
from math import isinf, isnan

from neo_oscinfer._support.text import number, printable, usual_fine_unit
from neo_oscinfer.results.base import Result
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.summaries.claims import is_driven
from neo_oscinfer.results.summaries.estimates import DRIVEN_MEANING, SAMPLING
from neo_oscinfer.results.summaries.grounds import (
    checks_section,
    passed_over_section,
    verdict_section,
)
from neo_oscinfer.results.summaries.intervals import percent, ratio_ends, ratio_text, with_interval
from neo_oscinfer.results.summaries.sections import Section

_SAME_PERIOD = 0.02


def _fold(ratio: Estimate, per: str) -> str:
    """A ratio in words, such as "2 (1 to 4)-fold per cycle"."""
    return "not known" if isnan(ratio.high) else f"{ratio_text(ratio)}-fold {per}"


@dataclass(frozen=True)
class Replicate:
    """One recording of a comparison. `period` is in seconds."""

    name: str
    verdict: str
    coupling: Estimate
    noise: Estimate
    period: float
    correlation: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison(Result):
    """How coupling and noise differ between two conditions. Each ratio is after / before.

    Attributes
    ----------
    verdict, checks, confidence_level, provenance
        As for an `Inference`.
    coupling_ratio, noise_ratio : Estimate
        Per cycle. NaN if unsupported.
    coupling_per_time_ratio, noise_per_time_ratio : Estimate
        The same for each quantity divided by the period.
    period_ratio : float
    cause : {"coupling", "noise", "both", "neither", "unknown"}
        What is shown to have changed. Where nothing did, a cause is named as often as
        1 − `confidence_level`, for the two quantities together.
    before, after : tuple of Replicate
        The recordings, those that were left out included.
    """

    coupling_ratio: Estimate
    noise_ratio: Estimate
    coupling_per_time_ratio: Estimate
    noise_per_time_ratio: Estimate
    period_ratio: float
    cause: str
    before: tuple[Replicate, ...]
    after: tuple[Replicate, ...]

    _topic = "what changed"

    @property
    def conclusion(self) -> str:
        """A sentence that names the cause."""
        ratios = {"coupling": self.coupling_ratio, "noise": self.noise_ratio}
        if self.cause == "unknown":
            return "These data cannot tell what changed."
        if self.cause == "both":
            return f"Both changed: {' and '.join(_change(*item) for item in ratios.items())}."
        if self.cause in ratios:
            other = "noise" if self.cause == "coupling" else "coupling"
            change = _change(self.cause, ratios[self.cause])
            return f"{change.capitalize()}, and no change in the {other} is shown."
        sentence = "No change is shown, in the coupling or in the noise."
        close = [name for name, ratio in ratios.items() if not ratio.low <= 1 <= ratio.high]
        if close:
            sentence += (
                f" The interval of the {' and of the '.join(close)} just leaves out 1, but by too "
                "little when two quantities are tested."
            )
        return sentence

    def _sections(self) -> list[Section]:
        sections = [verdict_section(self)]
        if self.verdict != "unsupported":
            sections += [Section(paragraphs=[self.conclusion]), self._ratios_section()]
            # The first two checks count the recordings of each group.
            counts = [check.message for check in self.checks[:2] if check.status == "passed"]
            if counts and self.provenance["options"]["groups"]:
                sections.append(Section(paragraphs=[" ".join(counts)]))
        passed_over = passed_over_section(self.provenance.get("passed_over", ()))
        return [*sections, self._recordings_section(), checks_section(self), passed_over]

    def _ratios_section(self) -> Section:
        """The ratios per cycle, and those per unit time where they differ."""
        rows = [
            ("Coupling", _fold(self.coupling_ratio, "per cycle")),
            ("Noise", _fold(self.noise_ratio, "per cycle")),
            ("Period", number(self.period_ratio)),
        ]
        if abs(self.period_ratio - 1) > _SAME_PERIOD:
            rows += [
                ("Coupling", _fold(self.coupling_per_time_ratio, "per unit time")),
                ("Noise", _fold(self.noise_per_time_ratio, "per unit time")),
            ]
        title = f"After / before, with {percent(self.confidence_level)} intervals"
        meanings = [DRIVEN_MEANING] if is_driven(self.provenance) else []
        return Section(title, rows=rows, paragraphs=meanings, note=SAMPLING)

    def _recordings_section(self) -> Section:
        length, symbol = usual_fine_unit(each.period for each in (*self.before, *self.after))
        rows = []
        for side, recordings in (("before", self.before), ("after", self.after)):
            for each in recordings:
                numbers = with_interval(each.coupling), with_interval(each.noise, length**2)
                rows.append((printable(each.name), each.verdict, side, *numbers))
        header = "Recording", "Verdict", "Side", "Coupling", f"Noise ({symbol}²)"
        return Section("Recordings", rows=rows, header=header, is_detail=True)

    def __repr__(self) -> str:
        return (
            f"Comparison(verdict={self.verdict!r}, coupling_ratio={self.coupling_ratio.value:.4g}, "
            f"noise_ratio={self.noise_ratio.value:.4g}, cause={self.cause!r})"
        )


def _change(name: str, ratio: Estimate) -> str:
    """A clause on how a quantity changed, by its bound where there is only that."""
    value = ratio_ends(ratio)[0]
    if value == 0 or (ratio.low == 0 and ratio.high < 1):
        return f"the {name} fell to at most {number(ratio.high, 2)} times its value"
    if isinf(value) or (isinf(ratio.high) and ratio.low > 1):
        return f"the {name} rose to at least {number(ratio.low, 2)} times its value"
    way = "rose" if ratio.value > 1 else "fell"
    return f"the {name} {way} to {number(ratio.value, 2)} times its value"
