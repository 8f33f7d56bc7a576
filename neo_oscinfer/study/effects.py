"""A table of effects in plain words."""

from collections.abc import Iterator
from math import isfinite, isnan
from typing import Any

from neo_oscinfer._support.text import aligned, counted, listing, number, printable
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.summaries.claims import claims_to_user
from neo_oscinfer.results.summaries.intervals import precise_text
from neo_oscinfer.results.summaries.sections import joined, wrapped
from neo_oscinfer.results.tables import Findings, rows_of
from neo_oscinfer.study.causes import Cause

NAMES = {"coupling": "coupling", "noise": "noise", "period": "period", "lag_sd": "lag SD"}


def options_of(effects: Any) -> dict[str, Any]:
    """A table that went through pandas' own files has lost them."""
    usual = {"condition": "condition", "subject": None, "confidence_level": 0.95}
    return usual | dict(effects.attrs.get("provenance", {}).get("options", {}))


def condition_text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else printable(value, 60)


def is_trend(row: Findings) -> bool:
    return row["reference"] is None or row["reference"] != row["reference"]


def p_text(p_value: float) -> str:
    return "–" if isnan(p_value) else "< 0.0001" if p_value < 1e-4 else number(p_value, 2)


def p_clause(p_value: float) -> str:
    return f"p {text}" if (text := p_text(p_value)).startswith("<") else f"p = {text}"


def effect_text(row: Findings) -> str:
    """A ratio that is only a bound is given by the end of its interval."""
    if isnan(row["ratio"]):
        return "–"
    if row["bound"] in ("upper", "lower"):
        return (
            f"at most {number(row['high'])}"
            if row["bound"] == "upper"
            else f"at least {number(row['low'])}"
        )
    if isnan(row["high"]):
        return f"{number(row['ratio'])}, untested"
    if not isfinite(row["high"]):
        return "not bounded"
    return precise_text(Estimate(row["ratio"], None, row["low"], row["high"]))


def _blocks(effects: Any) -> list[list[Findings]]:
    blocks: dict[tuple[bool, Any], list[Findings]] = {}
    for row in rows_of(effects):
        blocks.setdefault((is_trend(row), row["condition"]), []).append(row)
    return list(blocks.values())


def _title(row: Findings, effects: Any) -> str:
    if is_trend(row):
        return f"For each unit of {printable(options_of(effects)['condition'], 60)}"
    return f"{condition_text(row['condition'])} against {condition_text(row['reference'])}"


def _locking(row: Findings, chance: float) -> Iterator[str]:
    if not abs(row["locked"] - row["locked_reference"]) > 0:
        return
    shares = f"{row['locked']:.0%} of the recordings were locked, against "
    shares += f"{row['locked_reference']:.0%}"
    if isnan(p_value := row["locked_p_adjusted"]):
        yield f"{shares}."
    else:
        caution = "; a test of shares is weak with few subjects" * (p_value >= chance)
        yield f"{shares} (adjusted {p_clause(p_value)}{caution})."


def _conclusion(block: list[Findings], chance: float) -> Iterator[str]:
    for row in (row for row in block if row["p_adjusted"] < chance):
        way = "rose" if row["ratio"] > 1 else "fell"
        yield (
            f"The {NAMES[row['quantity']]} {way} to {effect_text(row)} times its value "
            f"(adjusted {p_clause(row['p_adjusted'])})."
        )
    yield from _locking(block[0], chance)
    others = [row for row in block if row["p_adjusted"] >= chance]
    if others:
        yield f"No change is shown in the {_either(others)}."
    if close := [row for row in others if row["p_value"] < chance]:
        names = _either(close, "and")
        yield f"The interval of the {names} leaves out 1, but by too little for so many tests."
    if unknown := [row for row in block if isnan(row["p_adjusted"])]:
        yield f"The {_either(unknown, 'and')} could not be tested."


def _either(rows: list[Findings], word: str = "or") -> str:
    *others, last = (NAMES[row["quantity"]] for row in rows)
    return f"{', the '.join(others)} {word} the {last}" if others else last


def conclusions_of(effects: Any) -> list[str]:
    chance = 1 - options_of(effects)["confidence_level"]
    return [
        f"{_title(block[0], effects)}: {' '.join(_conclusion(block, chance))}"
        for block in _blocks(effects)
    ]


def effects_headline(effects: Any) -> str:
    options, points = options_of(effects), effects.attrs.get("points", [])
    line = f"The effects of {printable(options['condition'], 60)}"
    if not points:
        return f"{line}."
    line += f", in {counted(len(points), 'recording')}"
    if options["subject"] is None:
        return f"{line}."
    return f"{line} from {counted(len({own['subject'] for own in points}), 'subject')}."


def cautions_of(effects: Any) -> list[str]:
    made, subject = effects.attrs.get("provenance", {}), options_of(effects)["subject"]
    replicate = (
        "Each recording counts as a replicate. If several are from one dish or animal, name that "
        "column as the subject, or the p-values are too small."
        if subject is None
        else f"The replicate is the {printable(subject, 60)}."
    )
    points = effects.attrs.get("points", [])
    n_doubtful = sum(own["verdict"] == "doubtful" for own in points)
    doubt = [f"The tests include {counted(n_doubtful, 'doubtful recording')}."] * bool(n_doubtful)
    return [
        replicate,
        *doubt,
        *effects.attrs.get("cautions", ()),
        *claims_to_user(made.get("analysis", {})),
    ]


def effect_cells(effects: Any) -> list[list[str]]:
    """A header, then a row of text for each effect."""
    level = f"{100 * options_of(effects)['confidence_level']:g}%"
    return [
        ["Condition", "Quantity", f"Ratio ({level} interval)", "Subjects", "df", "p", "Holm's p"]
    ] + [
        [
            "trend" if is_trend(row) else _title(row, effects).replace(" against ", " / "),
            NAMES[row["quantity"]],
            effect_text(row),
            f"{row['n_subjects']:,.0f}" + f" / {row['n_reference']:,.0f}" * (not is_trend(row)),
            "–"
            if isnan(freedom := row["degrees_of_freedom"])
            else f"{freedom:.1f}".removesuffix(".0"),
            p_text(row["p_value"]),
            p_text(row["p_adjusted"]),
        ]
        for row in rows_of(effects)
    ]


def note_of(row: Findings) -> str:
    return printable(row["note"], 2000) if isinstance(row["note"], str) else ""


def notes_of(effects: Any) -> list[tuple[str, str]]:
    """Each note once, after the effects that it concerns."""
    notes = []
    for block in _blocks(effects):
        for note in filter(None, dict.fromkeys(map(note_of, block))):
            rows = [row for row in block if note_of(row) == note]
            notes.append((f"{_title(block[0], effects)}, the {_either(rows, 'and')}", note))
    return notes


def tests_in(effects: Any) -> list[str]:
    return [own for own in dict.fromkeys(effects["test"]) if isinstance(own, str) and own]


def causes_of(effects: Any) -> list[Cause]:
    return [Cause(*own) for own in effects.attrs.get("causes", ())]


def summarise_effects(effects: Any) -> str:
    notes = [wrapped(f"{title}: {note}", "- ") for title, note in notes_of(effects)]
    tests = f"Tests on the logarithms: {listing(tests_in(effects)) or 'none'}."
    return joined(
        [wrapped(own, "") for own in (effects_headline(effects), *cautions_of(effects))],
        [wrapped(own, "") for own in conclusions_of(effects)],
        [*aligned(effect_cells(effects)), wrapped(tests, "")],
        notes,
        [wrapped(f"{own.names}: {own.text}", "- ") for own in causes_of(effects)],
    )
