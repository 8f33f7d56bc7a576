"""A table of effects in plain words."""

from collections.abc import Iterator
from math import isfinite, isnan
from typing import Any

from neo_oscinfer._support.text import aligned, counted, listing, number, printable
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.summaries.claims import claims_to_user
from neo_oscinfer.results.summaries.intervals import percent, precise_text
from neo_oscinfer.results.summaries.sections import in_words, joined, wrapped
from neo_oscinfer.results.tables import OWN_OPTIONS, Findings, provenance_of, rows_of
from neo_oscinfer.study.causes import Cause
from neo_oscinfer.study.ratios import POOLED
from neo_oscinfer.study.readings import MEASURES

_NARROW = 0.02  # an interval of a ratio that needs more digits
NAMES = {name: measure.label for name, measure in MEASURES.items()}


def options_of(effects: Any) -> dict[str, Any]:
    """The options of the study, or the usual ones if the table went through pandas' own files."""
    usual = {"condition": "condition", "subject": None, "by": None, "confidence_level": 0.95}
    return usual | dict(provenance_of(effects).get("options", {}))


def condition_text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else printable(value, 60)


def _is_blank(label: Any) -> bool:
    return label is None or (isinstance(label, float) and isnan(label))


def is_trend(row: Findings) -> bool:
    return _is_blank(row["reference"])


def is_difference(row: Findings) -> bool:
    """Whether the row compares the effects in two levels of a second factor."""
    return not _is_blank(row["by_reference"])


def is_shift(quantity: str) -> bool:
    return MEASURES[quantity].scale != "log"


def size_of(row: Findings) -> float:
    """The row's shift, or else its ratio."""
    return float(row["shift" if is_shift(row["quantity"]) else "ratio"])


def measures_in(effects: Any) -> list[str]:
    return list(dict.fromkeys(effects["quantity"]))


def _p_text(p_value: float) -> str:
    if isnan(p_value):
        return "–"
    return "< 0.0001" if p_value < 1e-4 else number(p_value, 2)


def p_clause(p_value: float) -> str:
    return f"p = {_p_text(p_value)}".replace("= <", "<")


def effect_text(row: Findings) -> str:
    """The ratio with its interval, or the closed end of that if the ratio is only a bound."""
    if isnan(size_of(row)):
        return "–"
    if row["bound"] == "upper":
        return f"at most {number(row['high'])}"
    if row["bound"] == "lower":
        return f"at least {number(row['low'])}"
    if isnan(row["high"]):
        return f"{number(size_of(row))}, untested"
    if not isfinite(row["high"]):
        return "not bounded"
    return precise_text(Estimate(size_of(row), None, row["low"], row["high"]))


def _contrast_text(row: Findings, link: str) -> str:
    return f"{condition_text(row['condition'])} {link} {condition_text(row['reference'])}"


def _level_text(row: Findings, link: str) -> str:
    """The level of the second factor, or the two that are compared; empty without one."""
    levels = [condition_text(row[key]) for key in ("by", "by_reference") if not _is_blank(row[key])]
    return f" {link} ".join(levels)


def _blocks(effects: Any) -> list[tuple[str, list[Findings]]]:
    """The title and the rows of each condition, and of the trend, in each level."""
    options = options_of(effects)
    blocks: dict[tuple[str, ...], list[Findings]] = {}
    for row in rows_of(effects):
        title = f"For each unit of {printable(options['condition'], 60)}"
        title = title if is_trend(row) else _contrast_text(row, "against")
        if level := _level_text(row, "against"):
            title += f", with {printable(options['by'] or 'level', 60)} {level}"
        blocks.setdefault((title, str(row["condition"]), str(row["by"])), []).append(row)
    return [(title, rows) for (title, *_), rows in blocks.items()]


def _quantities(rows: list[Findings]) -> str:
    return in_words(f"the {name}" for name in dict.fromkeys(NAMES[row["quantity"]] for row in rows))


def _locking(row: Findings, chance: float) -> str:
    shares = f"{row['locked']:.0%} of the recordings were locked, against "
    shares += f"{row['locked_reference']:.0%}"
    p_value = row["locked_p_adjusted"]
    if isnan(p_value):
        return f"{shares}."
    caution = "; a test of shares is weak with few subjects" if p_value >= chance else ""
    return f"{shares} (adjusted {p_clause(p_value)}{caution})."


def _change(row: Findings) -> str:
    """A clause on an effect that is shown."""
    name, size = NAMES[row["quantity"]], effect_text(row)
    unit = " cycles" if row["quantity"] == "phase" else ""
    if is_difference(row) and is_shift(row["quantity"]):
        return f"The shift of the {name} differs by {size}{unit}"
    if is_difference(row):
        return f"The ratio of the {name} is {size} times as high"
    if is_shift(row["quantity"]):
        return f"The {name} shifted by {size}{unit}"
    return f"The {name} {'rose' if row['ratio'] > 1 else 'fell'} to {size} times its value"


def _with_range(row: Findings) -> str:
    """The quantity with the interval that says how large a change may have been missed."""
    kind = "shift" if is_shift(row["quantity"]) else "ratio"
    ends = f"{number(row['low'])} to {number(row['high'])}"
    if not isfinite(row["high"]):
        ends = f"at least {number(row['low'])}" if row["low"] > 0 else "any size"
    elif kind == "ratio" and row["high"] - row["low"] < _NARROW:
        ends = f"{number(row['low'], 5)} to {number(row['high'], 5)}"
    return f"the {NAMES[row['quantity']]} (a {kind} of {ends})"


def _conclusion(rows: list[Findings], chance: float) -> Iterator[str]:
    for row in rows:
        if row["p_adjusted"] < chance:
            yield f"{_change(row)} (adjusted {p_clause(row['p_adjusted'])})."
    if abs(rows[0]["locked"] - rows[0]["locked_reference"]) > 0:
        yield _locking(rows[0], chance)
    if hinted := [row for row in rows if row["p_value"] < chance <= row["p_adjusted"]]:
        names = in_words(map(_with_range, hinted))
        yield f"An effect is hinted at, but too weakly for so many tests, on {names}."
    if unchanged := [row for row in rows if row["p_value"] >= chance]:
        names = in_words(map(_with_range, unchanged), "or")
        if is_difference(rows[0]):
            yield f"No difference in the effect is shown, on {names}."
        else:
            yield f"No change is shown in {names}."
    if untested := [row for row in rows if isnan(row["p_adjusted"])]:
        yield f"The {_quantities(untested).removeprefix('the ')} could not be tested."


def conclusions_of(effects: Any) -> list[str]:
    """A paragraph for each condition, and for the trend."""
    chance = 1 - options_of(effects)["confidence_level"]
    return [f"{title}: {' '.join(_conclusion(rows, chance))}" for title, rows in _blocks(effects)]


def effects_headline(effects: Any) -> str:
    options, points = options_of(effects), effects.attrs.get("points", [])
    line = f"The effects of {printable(options['condition'], 60)}"
    if points:
        line += f", in {counted(len(points), 'recording')}"
    if points and options["subject"] is not None:
        line += f" from {counted(len({point['subject'] for point in points}), 'subject')}"
    return f"{line}."


def cautions_of(effects: Any) -> Iterator[str]:
    """The sentences that a reader needs before the conclusions."""
    subject, points = options_of(effects)["subject"], effects.attrs.get("points", [])
    if subject is None:
        yield (
            "Each recording counts as a replicate. If several are from one dish or animal, name "
            "that column as the subject, or the p-values are too small."
        )
    else:
        yield f"The replicate is the {printable(subject, 60)}."
    n_doubtful = sum(point["verdict"] == "doubtful" for point in points)
    if n_doubtful and not any(point.get("is_pooled") for point in points):
        yield f"The tests include {counted(n_doubtful, 'doubtful recording')}."
    yield from effects.attrs.get("cautions", ())
    if pooled := [row for row in rows_of(effects) if POOLED in note_of(row)]:
        yield f"For {_quantities(pooled)}: {POOLED[0].lower()}{POOLED[1:]}"
    analysis = provenance_of(effects).get("analysis", {})
    if taken := analysis.get(OWN_OPTIONS):
        yield f"These columns were taken as options for each recording: {listing(taken, 12)}."
    yield from claims_to_user(analysis)


def effect_cells(effects: Any) -> list[list[str]]:
    """A header, then a row of text for each effect."""
    kind = "Ratio or shift" if any(map(is_shift, measures_in(effects))) else "Ratio"
    ratio = f"{kind} ({percent(options_of(effects)['confidence_level'])} interval)"
    cells = [["Condition", "Quantity", ratio, "Subjects", "df", "p", "Holm's p"]]
    for row in rows_of(effects):
        title, counts = "trend", f"{row['n_subjects']:,.0f}"
        if not is_trend(row):
            title = _contrast_text(row, "/")
        if not (is_trend(row) or is_difference(row)):
            counts += f" / {row['n_reference']:,.0f}"
        if level := _level_text(row, "/"):
            title += f" ({level})"
        freedom = row["degrees_of_freedom"]
        df = "–" if isnan(freedom) else f"{freedom:.1f}".removesuffix(".0")
        p_values = _p_text(row["p_value"]), _p_text(row["p_adjusted"])
        cells.append([title, NAMES[row["quantity"]], effect_text(row), counts, df, *p_values])
    return cells


def note_of(row: Findings) -> str:
    return printable(row["note"], 2000) if isinstance(row["note"], str) else ""


def _notes(effects: Any) -> Iterator[str]:
    """Each note once, after the effects that it concerns."""
    for title, rows in _blocks(effects):
        rows_by_note: dict[str, list[Findings]] = {}
        for row in rows:
            if note := " ".join(note_of(row).replace(POOLED, "").split()):
                rows_by_note.setdefault(note, []).append(row)
        for note, concerned in rows_by_note.items():
            yield f"{title}, {_quantities(concerned)}: {note}"


def tests_in(effects: Any) -> list[str]:
    return [test for test in dict.fromkeys(effects["test"]) if isinstance(test, str) and test]


def causes_of(effects: Any) -> list[Cause]:
    return [Cause(*fields) for fields in effects.attrs.get("causes", ())]


def summarise_effects(effects: Any) -> str:
    tests = f"Tests: {listing(tests_in(effects)) or 'none'}."
    return joined(
        [wrapped(text) for text in (effects_headline(effects), *cautions_of(effects))],
        [wrapped(text) for text in conclusions_of(effects)],
        [*aligned(effect_cells(effects)), wrapped(tests)],
        [wrapped(note, "- ") for note in _notes(effects)],
        [wrapped(f"{cause.names}: {cause.text}", "- ") for cause in causes_of(effects)],
    )
