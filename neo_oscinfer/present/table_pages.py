"""The pages of a study's tables."""

from collections.abc import Sequence
from typing import Any

from neo_oscinfer import plotting
from neo_oscinfer._support.text import number, printable
from neo_oscinfer.plotting.conditions import units_of
from neo_oscinfer.present import methods
from neo_oscinfer.present.figures import STUDY_PLOTS, picture
from neo_oscinfer.present.parts import (
    MOST_ROWS,
    SAMPLING,
    Page,
    Table,
    fitting_a_page,
    passed_over_tables,
    provenance_table,
    title_of,
)
from neo_oscinfer.results.summaries.claims import claims_to_user
from neo_oscinfer.results.tables import Findings, kind_of, rows_of
from neo_oscinfer.study import effects as words
from neo_oscinfer.study.causes import Cause, causes_in
from neo_oscinfer.study.summaries import (
    description_cells,
    has_gains,
    headline_of,
    labels_of,
    passed_over_in,
    table_cells,
    table_notes,
)


def _warnings(causes: Sequence[Cause]) -> Table:
    rows = [(own.title, f"{own.n_rows:,}", own.names, own.text) for own in causes]
    return fitting_a_page(Table("Warnings and refusals, by cause", rows, ("Cause", "Count", "In")))


def table_page(table: Any) -> Page:
    kind, made = kind_of(table), table.attrs.get("provenance", {})
    header, *rows = table_cells(table.iloc[:MOST_ROWS])
    labels, *described = description_cells(table.iloc[:MOST_ROWS])
    note = f"{table_notes(table.iloc[:MOST_ROWS])} {SAMPLING}"
    plots: list[Any] = [plotting.plot_time_course] * (kind == "time course")
    plots += [plotting.plot_scan] * ("units" in table.attrs)
    plots += [plotting.plot_plane] * bool(table["coupling"].notna().any())
    verdicts = set(table["verdict"])
    headline, _, screen = headline_of(table).partition(". ")
    return Page(
        title=title_of(kind, made),
        verdict=verdicts.pop() if len(verdicts) == 1 else "",
        headline=headline.removesuffix(".") + ".",
        reasons=[
            screen or "Each row has its own verdict. Quote a doubtful number only with its reason.",
            *claims_to_user(made),
        ],
        numbers=[],
        figures=[picture(plot, table) for plot in plots],
        grounds=[
            fitting_a_page(Table("Estimates", rows, header, note, True), len(table)),
            fitting_a_page(Table("The rhythm, whatever the verdict", described, labels)),
            _warnings(causes_in(labels_of(table), rows_of(table))),
            *passed_over_tables(passed_over_in(table)),
            provenance_table(made),
        ],
        methods=methods.of_table(kind, made, has_terms=has_gains(table)),
    )


def _reading(point: Findings, quantity: str, unit: float) -> str:
    value, bound = point[quantity]
    lead = {"upper": "at most ", "lower": "at least "}.get(bound, "")
    return "–" if value is None else f"{lead}{number(value / unit)}"


def _recordings(effects: Any) -> Table:
    units, has_subjects = units_of(effects), words.options_of(effects)["subject"] is not None
    rows = [
        [
            printable(own["name"]),
            printable(own["verdict"]),
            words.condition_text(own["condition"]),
            *[words.condition_text(own["subject"])] * has_subjects,
            own["regime"],
            *(_reading(own, quantity, unit) for quantity, (unit, _) in units.items()),
        ]
        for own in effects.attrs["points"]
    ]
    names = [f"{x[0].upper()}{x[1:]} ({units[key][1]})" for key, x in words.NAMES.items()]
    header = ["Recording", "Verdict", "Condition", *["Subject"] * has_subjects, "Regime", *names]
    return fitting_a_page(Table("Recordings", rows, header, has_status=True))


def effects_page(effects: Any) -> Page:
    made, has_points = effects.attrs.get("provenance", {}), "points" in effects.attrs
    header, *cells = words.effect_cells(effects)
    rows = [[*own, words.note_of(row)] for own, row in zip(cells, rows_of(effects), strict=True)]
    note = "Each interval is for its own ratio. Holm's p-values allow for all the tests together."
    grounds = [_warnings(words.causes_of(effects)), provenance_table(made)]
    return Page(
        title=title_of("study", made),
        verdict="",
        headline=words.effects_headline(effects),
        reasons=[*words.conclusions_of(effects), " ".join(words.cautions_of(effects))],
        numbers=[fitting_a_page(Table("Effects", rows, header, note))],
        figures=[picture(plot, effects) for plot in STUDY_PLOTS * has_points],
        grounds=[_recordings(effects), *grounds] if has_points else grounds,
        methods=methods.of_effects(made, words.tests_in(effects)),
    )
