"""The tables of a report: the sections on a study's table, and how many rows fit a page."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from neo_oscinfer._support.text import number, printable
from neo_oscinfer.plotting.conditions import axis_label, unit_of
from neo_oscinfer.results.summaries.claims import claims_to_user
from neo_oscinfer.results.summaries.estimates import SAMPLING
from neo_oscinfer.results.summaries.grounds import passed_over_section
from neo_oscinfer.results.summaries.sections import Section
from neo_oscinfer.results.tables import Findings, labels_of, provenance_of, rows_of
from neo_oscinfer.study import effects as effect_words
from neo_oscinfer.study import summaries as table_words
from neo_oscinfer.study.causes import Cause, causes_in
from neo_oscinfer.study.takes import POOLED_MEASURES

# These keep a page under 3 MB, however much a study holds.
_MOST_ROWS, _MOST_CHARACTERS = 1200, 200_000


def fitting_a_page(section: Section, n_unworded: int = 0) -> Section:
    """The section with as many rows as fit, and a note on the rest and on those never worded."""
    sizes = accumulate(sum(map(len, row)) for row in section.rows[:_MOST_ROWS])
    n_shown = sum(size < _MOST_CHARACTERS for size in sizes)
    n_more = len(section.rows) - n_shown + n_unworded
    if not n_more:
        return section
    note = f"Another {n_more:,} rows do not fit on a page; write_result saves them all."
    return section._replace(rows=section.rows[:n_shown], note=f"{note} {section.note}")


def _causes_section(causes: Sequence[Cause]) -> Section:
    rows = [(cause.title, f"{cause.n_rows:,}", cause.names, cause.text) for cause in causes]
    return Section("Warnings and refusals, by cause", rows=rows, header=("Cause", "Count", "In"))


def table_sections(table: Any) -> list[Section]:
    """The sections on a batch, a scan or a time course."""
    headline, _, remarks = table_words.headline_of(table).partition(". ")
    advice = "Each row has its own verdict. Quote a doubtful number only with its reason."
    paragraphs = [remarks or advice, *claims_to_user(provenance_of(table))]
    verdicts = set(table["verdict"])
    verdict = verdicts.pop() if len(verdicts) == 1 else ""
    first = table.iloc[:_MOST_ROWS]
    header, *rows = table_words.table_cells(first)
    note = f"{table_words.table_notes(first)} {SAMPLING}"
    estimates = Section("Estimates", rows=rows, header=header, note=note, is_detail=True)
    header, *rows = table_words.description_cells(first)
    return [
        Section(f"{headline.removesuffix('.')}.", paragraphs=paragraphs, verdict=verdict),
        fitting_a_page(estimates, n_unworded=len(table) - len(first)),
        Section("The rhythm, whatever the verdict", rows=rows, header=header),
        _causes_section(causes_in(labels_of(table), rows_of(table))),
        passed_over_section(table_words.passed_over_in(table)),
    ]


def _reading(point: Findings, measure: str, unit: float) -> str:
    if point.get("is_pooled") and measure in POOLED_MEASURES:
        return "pooled"  # its say in a pooled fit is no estimate of its own
    value, bound = point[measure]
    lead = {"upper": "at most ", "lower": "at least "}.get(bound, "")
    return "–" if value is None else f"{lead}{number(value / unit)}"


def _recordings_section(effects: Any) -> Section:
    if "points" not in effects.attrs:
        return Section(is_detail=True)
    units = {name: unit_of(effects, name) for name in effect_words.measures_in(effects)}
    options = effect_words.options_of(effects)
    factors = [factor for factor in ("condition", "by", "subject") if options[factor]]
    rows = []
    for point in effects.attrs["points"]:
        row = [printable(point["name"]), printable(point["verdict"])]
        row += [effect_words.condition_text(point[factor]) for factor in factors]
        readings = [_reading(point, name, size) for name, (size, _) in units.items()]
        rows.append([*row, point["regime"], *readings])
    header = ["Recording", "Verdict", *map(str.capitalize, factors), "Regime"]
    header += [axis_label(name, symbol) for name, (_, symbol) in units.items()]
    return Section("Recordings", rows=rows, header=header, is_detail=True)


def effects_sections(effects: Any) -> list[Section]:
    """The sections on what `compare_conditions` returned."""
    cautions = " ".join(effect_words.cautions_of(effects))
    paragraphs = [*effect_words.conclusions_of(effects), cautions]
    header, *rows = effect_words.effect_cells(effects)
    for cells, effect in zip(rows, rows_of(effects), strict=True):
        cells.append(effect_words.note_of(effect))
    note = "Each interval is for its own effect. Holm's p-values allow for all the tests together."
    return [
        Section(effect_words.effects_headline(effects), paragraphs=paragraphs, verdict=""),
        Section("Effects", rows=rows, header=header, note=note),
        _recordings_section(effects),
        _causes_section(effect_words.causes_of(effects)),
    ]
