"""What `compare` returns."""

from dataclasses import dataclass, field
from math import inf, isinf

from neo_oscinfer._support.text import number, printable, usual_fine_unit
from neo_oscinfer.results.base import Result
from neo_oscinfer.results.estimate import NO_ESTIMATE, Estimate
from neo_oscinfer.results.quantities import QUANTITY_NAMED
from neo_oscinfer.results.summaries.claims import is_driven
from neo_oscinfer.results.summaries.estimates import DRIVEN_MEANING, SAMPLING
from neo_oscinfer.results.summaries.grounds import (
    checks_section,
    passed_over_section,
    verdict_section,
)
from neo_oscinfer.results.summaries.intervals import (
    percent,
    precise_text,
    ratio_ends,
    ratio_text,
    with_interval,
)
from neo_oscinfer.results.summaries.sections import Section

_SAME_PERIOD = 0.02


def says_nothing(ratio: Estimate) -> bool:
    """Whether the ratio has no bound on either side, as that of two upper bounds."""
    return not (ratio.low > 0 or ratio.high < inf)


def _fold(ratio: Estimate, per: str) -> str:
    """A ratio in words, such as "2 (1 to 4)-fold per cycle"."""
    return "not known" if says_nothing(ratio) else f"{ratio_text(ratio)}-fold {per}"


@dataclass(frozen=True)
class Replicate:
    """One recording of a comparison. `period` is in seconds."""

    name: str
    verdict: str
    coupling: Estimate
    noise: Estimate
    period: float
    correlation: float = 0.0
    strength: Estimate = NO_ESTIMATE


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
    measure : {"coupling", "strength"}
        What the pull was compared by. It is the strength where the cells drift on both sides.
    strength_ratio, strength_per_time_ratio : Estimate
        Those of the strength. They are NaN unless it is the measure, and the coupling's then are.
    period_ratio : float
    changes : dict of str to Estimate
        Whatever the verdict, the change in each of these that both sides have: the ratio of the
        "gain", "global_pull", "speed", "noise", "period", "period_cv" and "lag_sd", and the shift
        of the "phase" and the "synchrony". Their intervals are not corrected for their number.
    cause : {"coupling", "noise", "both", "neither", "unknown"}
        What is shown to have changed; "coupling" stands for the pull by either measure. Where
        nothing did, a cause is named as often as 1 − `confidence_level`, for the two together.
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
    measure: str = "coupling"
    strength_ratio: Estimate = NO_ESTIMATE
    strength_per_time_ratio: Estimate = NO_ESTIMATE
    changes: dict[str, Estimate] = field(default_factory=dict)

    _topic = "what changed"

    @property
    def pull_ratios(self) -> tuple[Estimate, Estimate]:
        """The ratios of the `measure`, per cycle and per unit time."""
        if self.measure == "strength":
            return self.strength_ratio, self.strength_per_time_ratio
        return self.coupling_ratio, self.coupling_per_time_ratio

    @property
    def conclusion(self) -> str:
        """A sentence that names the cause."""
        ratios = {self.measure: self.pull_ratios[0], "noise": self.noise_ratio}
        if self.cause == "unknown":
            return "These data cannot tell what changed."
        if self.cause == "both":
            return f"Both changed: {' and '.join(_change(*item) for item in ratios.items())}."
        if self.cause != "neither":
            changed, other = ratios if self.cause == "coupling" else reversed(ratios)
            change = _change(changed, ratios[changed]).capitalize()
            if says_nothing(ratios[other]):
                return f"{change}. These data cannot tell whether the {other} changed."
            return f"{change}, and no change in the {other} is shown."
        sentence = f"No change is shown, in the {self.measure} or in the noise."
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
        # For conducted beats the speed is the answer, so it comes before the refusal.
        leads = self.verdict == "unsupported" and "speed" in self.changes
        sections.insert(0 if leads else len(sections), self._changes_section(leads=leads))
        passed_over = passed_over_section(self.provenance.get("passed_over", ()))
        return [*sections, self._recordings_section(), checks_section(self), passed_over]

    def _ratios_section(self) -> Section:
        """The ratios per cycle, and those per unit time where they differ."""
        label, (per_cycle, per_time) = self.measure.capitalize(), self.pull_ratios
        rows = [
            (label, _fold(per_cycle, "per cycle")),
            ("Noise", _fold(self.noise_ratio, "per cycle")),
            ("Period", number(self.period_ratio)),
        ]
        if abs(self.period_ratio - 1) > _SAME_PERIOD:
            rows += [
                (label, _fold(per_time, "per unit time")),
                ("Noise", _fold(self.noise_per_time_ratio, "per unit time")),
            ]
        title = f"After / before, with {percent(self.confidence_level)} intervals"
        meanings = [DRIVEN_MEANING] if is_driven(self.provenance) else []
        if self.measure == "strength":
            meanings = [
                "The cells drift, so the strengths of their coupling functions are compared."
            ]
        return Section(title, rows=rows, paragraphs=meanings, note=SAMPLING)

    def _changes_section(self, *, leads: bool) -> Section:
        rows = []
        for name, change in self.changes.items():
            label = QUANTITY_NAMED[name].label
            if name in ("phase", "synchrony"):
                unit = " cycles" if name == "phase" else ""
                rows.append((label, f"shifted by {with_interval(change)}{unit}"))
            elif not says_nothing(change) and (name != "noise" or self.verdict == "unsupported"):
                is_closed = change.low > 0 and change.high < inf
                text = precise_text(change) if is_closed else ratio_text(change)
                rows.append((label, f"{text}-fold"))
        level = percent(self.confidence_level)
        title = "After / before" if leads else "What else both sides have"
        title += f", whatever the verdict, with {level} intervals"
        # A refusal gives only the failures as its reasons, but this warning bears on these rows.
        doubts = [
            check.message
            for check in self.checks
            if (check.name, check.status) == ("likeness", "warning")
            and check not in self.objections
        ]
        return Section(title, rows=rows, paragraphs=doubts if rows else [])

    def _recordings_section(self) -> Section:
        length, symbol = usual_fine_unit(each.period for each in (*self.before, *self.after))
        rows = []
        for side, recordings in (("before", self.before), ("after", self.after)):
            for each in recordings:
                pull = with_interval(getattr(each, self.measure))
                noise = with_interval(each.noise, length**2)
                rows.append((printable(each.name), each.verdict, side, pull, noise))
        header = "Recording", "Verdict", "Side", self.measure.capitalize(), f"Noise ({symbol}²)"
        return Section("Recordings", rows=rows, header=header, is_detail=True)

    def __repr__(self) -> str:
        return (
            f"Comparison(verdict={self.verdict!r}, "
            f"{self.measure}_ratio={self.pull_ratios[0].value:.4g}, "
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
