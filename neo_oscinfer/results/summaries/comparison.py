"""A `Comparison` in plain words."""

from math import isinf

from neo_oscinfer._support.text import number
from neo_oscinfer.results.summaries.claims import is_driven
from neo_oscinfer.results.summaries.estimates import DRIVEN_MEANING
from neo_oscinfer.results.summaries.inference import (
    joined,
    labelled,
    opening_lines,
    passed_over_lines,
    wrapped,
)
from neo_oscinfer.results.summaries.intervals import (
    ratio_ends,
    ratio_text,
)
from neo_oscinfer.results.summaries.views import ComparisonView, EstimateView

_SAME_PERIOD = 0.02


def _change(name: str, ratio: EstimateView) -> str:
    value = ratio_ends(ratio)[0]
    if value == 0 or (ratio.low == 0 and ratio.high < 1):
        return f"the {name} fell to at most {number(ratio.high, 2)} times its value"
    if isinf(value) or (isinf(ratio.high) and ratio.low > 1):
        return f"the {name} rose to at least {number(ratio.low, 2)} times its value"
    way = "rose" if ratio.value > 1 else "fell"
    return f"the {name} {way} to {number(ratio.value, 2)} times its value"


def conclusion_of(result: ComparisonView) -> str:
    ratios = {"coupling": result.coupling_ratio, "noise": result.noise_ratio}
    if result.cause == "unknown":
        return "These data cannot tell what changed."
    if result.cause == "both":
        return f"Both changed: {' and '.join(_change(*item) for item in ratios.items())}."
    if result.cause in ratios:
        other = "noise" if result.cause == "coupling" else "coupling"
        change = _change(result.cause, ratios[result.cause])
        return f"{change.capitalize()}, and no change in the {other} is shown."
    sentence = "No change is shown, in the coupling or in the noise."
    if close := [name for name, ratio in ratios.items() if not ratio.low <= 1 <= ratio.high]:
        sentence += (
            f" The interval of the {' and of the '.join(close)} just leaves out 1, but by too "
            "little when two quantities are tested."
        )
    return sentence


def ratios_title(result: ComparisonView) -> str:
    return f"After / before, with {100 * result.confidence_level:g}% intervals"


def ratio_rows(result: ComparisonView) -> list[tuple[str, str]]:
    """The ratios per unit time are shown only where they differ from those per cycle."""
    rows = [
        ("Coupling", f"{ratio_text(result.coupling_ratio)}-fold per cycle"),
        ("Noise", f"{ratio_text(result.noise_ratio)}-fold per cycle"),
        ("Period", number(result.period_ratio)),
    ]
    if abs(result.period_ratio - 1) > _SAME_PERIOD:
        rows.append(
            ("Coupling", f"{ratio_text(result.coupling_per_time_ratio)}-fold per unit time")
        )
        rows.append(("Noise", f"{ratio_text(result.noise_per_time_ratio)}-fold per unit time"))
    return rows


def summarise_comparison(result: ComparisonView) -> str:
    if result.verdict == "unsupported":
        return joined(opening_lines(result), passed_over_lines(result))
    ratios = [f"{ratios_title(result)}:"]
    ratios += [labelled(*row) for row in ratio_rows(result)]
    counts = [c.message for c in result.checks[:2] if c.status == "passed"]
    counts = [wrapped(" ".join(counts), "")] * result.provenance["options"]["groups"]
    conclusion = [wrapped(result.conclusion, "")]
    ratios += [wrapped(DRIVEN_MEANING, "")] * is_driven(result.provenance)
    return joined(opening_lines(result), conclusion, ratios, counts, passed_over_lines(result))
