"""What each kind of result puts on its page."""

from collections.abc import Iterator, Sequence
from functools import singledispatch
from itertools import accumulate
from math import isfinite, isnan
from pathlib import PurePath
from typing import Any, NamedTuple

from neo_oscinfer import plotting
from neo_oscinfer._support.text import handy_unit, listing, number, printable
from neo_oscinfer._version import __version__
from neo_oscinfer.events.review import STEERING, Review, headline_for
from neo_oscinfer.report import methods
from neo_oscinfer.report.figures import Picture, picture
from neo_oscinfer.report.traces import Traces, traces_of
from neo_oscinfer.results import Inference, Result
from neo_oscinfer.study.summaries import (
    has_gains,
    headline_of,
    passed_over_in,
    table_cells,
    table_notes,
)
from neo_oscinfer.study_results import Comparison, Network
from neo_oscinfer.study_tables import kind_of
from neo_oscinfer.summaries import estimates
from neo_oscinfer.summaries import inference as summary
from neo_oscinfer.summaries import studies as studies
from neo_oscinfer.summaries.claims import claims_to_user, is_driven
from neo_oscinfer.summaries.intervals import with_interval

# These keep a page under 3 MB, however much a study holds.
_MOST_ROWS, _MOST_CHARACTERS, _MOST_ITEMS = 1200, 200_000, 12
_VAST = 1e9
_SAMPLING = "An interval covers sampling error. It does not cover a model that is wrong."


class Table(NamedTuple):
    """With `has_status`, the second column holds verdicts or statuses. A cell past the header's
    last gets a line of its own."""

    title: str
    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()
    note: str = ""
    has_status: bool = False


class Page(NamedTuple):
    title: str
    verdict: str
    headline: str
    reasons: list[str]
    numbers: list[Table]
    figures: list[Picture]
    grounds: list[Table]
    methods: list[str]
    traces: Sequence[Traces] = ()


def _fitting(table: Table, n_rows: int | None = None) -> Table:
    sizes = accumulate(sum(map(len, row)) for row in table.rows[:_MOST_ROWS])
    rows = table.rows[: sum(size < _MOST_CHARACTERS for size in sizes)]
    if more := (n_rows or len(table.rows)) - len(rows):
        note = f"Another {more:,} rows do not fit on a page; write_result saves them all."
        return table._replace(rows=rows, note=f"{note} {table.note}")
    return table


def _as_words(value: Any) -> str:
    if isinstance(value, dict):
        shown = {key: item for key, item in value.items() if key not in ("paths", "stamps")}
        return ", ".join(f"{printable(key)}: {_as_words(item)}" for key, item in shown.items())
    if isinstance(value, list):
        more = [f"and {len(value) - _MOST_ITEMS:,} more"] * (len(value) > _MOST_ITEMS)
        return "; ".join([*map(_as_words, value[:_MOST_ITEMS]), *more])
    return f"{value:.6g}" if isinstance(value, float) else printable(value)


def _provenance(made: dict[str, Any]) -> Table:
    rows = [
        (key.replace("_", " ").capitalize(), _as_words(x))
        for key, x in made.items()
        if x not in (None, []) and key not in ("paths", "stamps", "passed_over")
    ]
    return Table("Provenance", [(label, printable(text, 4000)) for label, text in rows])


def _passed_over(parts: Any) -> list[Table]:
    rows = [(printable(part["what"], 4000), printable(part["reason"], 400)) for part in parts]
    return [Table("Passed over in the source", rows, ("What", "Why"))] if rows else []


def _figure(value: float) -> str:
    return number(value) if abs(value) < _VAST else "" if isnan(value) else "not bounded"


def _checks(result: Result) -> Table:
    rows = [(c.name.capitalize(), c.status, _figure(c.figure), c.message) for c in result.checks]
    return Table("Checks", rows, ("Check", "Status", "Figure", "What was seen"), has_status=True)


def _title(topic: str, made: dict[str, Any]) -> str:
    sources = [PurePath(source).name for source in made.get("sources", ())]
    about = [
        listing(sources, 3),
        f"units {listing(made['unit_ids'], 8)}" if made.get("unit_ids") else "",
    ]
    return " · ".join(filter(None, [f"neo-oscinfer: {topic}", *about]))


def _page(
    result: Result,
    topic: str,
    findings: list[str],
    numbers: list[Table],
    plots: list[Any],
    text: list[str],
) -> Page:
    grounds = [_checks(result), _provenance(result.provenance)]
    if cycles := getattr(result, "cycles", None):
        used, left_out = summary.data_sentences(cycles)
        grounds.insert(
            1, Table("Data", [("Used", used), ("Left out", left_out.partition(": ")[2])])
        )
    grounds[-1:-1] = _passed_over(result.provenance.get("passed_over", ()))
    has_numbers = result.verdict != "unsupported"
    return Page(
        title=_title(topic, result.provenance),
        verdict=result.verdict,
        headline=summary.OPENINGS[result.verdict],
        reasons=[
            *(check.message for check in result.objections),
            *claims_to_user(result.provenance),
            *findings * has_numbers,
        ],
        numbers=list(map(_fitting, numbers)) if has_numbers else [],
        figures=[picture(plot, result) for plot in plots],
        grounds=grounds,
        methods=text,
    )


def _has_lags(result: Inference | Network) -> bool:
    return result.cycles.n_trains > 1 or result.cycles.drive_times is not None


def _cycle_plots(result: Inference | Network) -> list[Any]:
    """Cycles that were forced on trains without a rhythm would only mislead."""
    plots = [plotting.plot_spikes, plotting.plot_intervals]
    if not result.cycles.n_cycles or ("rhythm", "failed") in (
        (c.name, c.status) for c in result.checks
    ):
        return plots
    plots += [plotting.plot_raster, plotting.plot_periods]
    return plots + [plotting.plot_lags] * _has_lags(result)


def _method_rows(result: Inference) -> Iterator[list[str]]:
    for method, answer in result.alternatives.items():
        name, remark = estimates.METHOD_NAMES[method], "Judged above" * (method == result.method)
        if isnan(answer.coupling.value):
            yield [name, "none", "none", answer.reason or ""]
        else:
            noise = estimates.noise_text(answer.noise, result)
            yield [name, with_interval(answer.coupling), noise, remark]


def events_page(reviews: Sequence[Review], sources: Sequence[str]) -> Page:
    made = {"sources": list(sources), "version": __version__}
    steps = [step for own in reviews for step in own.train.steps]
    return Page(
        title=_title("events", made),
        verdict="doubtful" if any(own.doubts for own in reviews) else "",
        headline=headline_for(reviews),
        reasons=[STEERING],
        numbers=[],
        figures=[],
        grounds=[_provenance(made)],
        methods=[" ".join(methods.of_steps(steps))],
        traces=[traces_of("Channels, the doubtful ones first", reviews)],
    )


@singledispatch
def page_of(table: Any) -> Page:
    kind, made = kind_of(table), table.attrs.get("provenance", {})
    header, *rows = table_cells(table.iloc[:_MOST_ROWS])
    rows = [[*row, printable(why, 2000)] for row, why in zip(rows, table["reason"], strict=False)]
    note = f"{table_notes(table.iloc[:_MOST_ROWS])} {_SAMPLING}"
    plots: list[Any] = [plotting.plot_time_course] * (kind == "time course")
    plots += [plotting.plot_scan] * ("units" in table.attrs)
    plots += [plotting.plot_plane] * bool(table["coupling"].notna().any())
    verdicts = set(table["verdict"])
    headline, _, screen = headline_of(table).partition(". ")
    return Page(
        title=_title(kind, made),
        verdict=verdicts.pop() if len(verdicts) == 1 else "",
        headline=headline.removesuffix(".") + ".",
        reasons=[
            screen or "Each row has its own verdict. Quote a doubtful number only with its reason.",
            *claims_to_user(made),
        ],
        numbers=[],
        figures=[picture(plot, table) for plot in plots],
        grounds=[
            _fitting(Table("Estimates", rows, header, note, True), len(table)),
            *_passed_over(passed_over_in(table)),
            _provenance(made),
        ],
        methods=methods.of_table(kind, made, has_terms=has_gains(table)),
    )


@page_of.register
def _(result: Inference) -> Page:
    plots, numbers, findings = _cycle_plots(result), [], []
    plots += [plotting.plot_return_map] * (plotting.plot_lags in plots)
    if result.statistics.fitted and plotting.plot_raster in plots:
        plots += [plotting.plot_variances, plotting.plot_autocorrelation]
    if result.verdict != "unsupported":
        plots.append(plotting.plot_plane)
        findings = list(dict.fromkeys(c.message for c in result.checks if c.status == "untested"))
        caveat = "Methods I and II ignore timing error and drift. The verdict covers one method."
        rows = estimates.estimate_rows(result)
        numbers = [Table(estimates.estimates_title(result), rows, note=_SAMPLING)]
        if len(answers := list(_method_rows(result))) > 1:
            header = "Method", "Coupling", "Noise", "Remark"
            numbers.append(Table("All methods on the same cycles", answers, header, caveat))
    return _page(
        result, "coupling and noise", findings, numbers, plots, methods.of_inference(result)
    )


@page_of.register
def _(result: Network) -> Page:
    plots, numbers = _cycle_plots(result), []
    if result.verdict != "unsupported":
        plots.insert(0, plotting.plot_network)
        numbers = [
            Table(studies.pulls_title(result), studies.pull_rows(result), note=_SAMPLING),
            Table(studies.OSCILLATORS_TITLE, studies.oscillator_rows(result)),
        ]
    findings = [studies.network_conclusion(result)]
    return _page(result, "who pulls on whom", findings, numbers, plots, methods.of_network(result))


@page_of.register
def _(result: Comparison) -> Page:
    noises = [float(own.noise.value) for own in (*result.before, *result.after)]
    length, symbol = handy_unit(max(filter(isfinite, noises), default=0) ** 0.5)
    rows = [
        (
            printable(own.name),
            own.verdict,
            side,
            with_interval(own.coupling),
            with_interval(own.noise, length**2),
        )
        for side, group in (("before", result.before), ("after", result.after))
        for own in group
    ]
    header = "Recording", "Verdict", "Side", "Coupling", f"Noise ({symbol}²)"
    note = " ".join([estimates.DRIVEN_MEANING] * is_driven(result.provenance) + [_SAMPLING])
    numbers = [Table(studies.ratios_title(result), studies.ratio_rows(result), note=note)]
    plots = [plotting.plot_comparison] * (result.verdict != "unsupported") + [plotting.plot_plane]
    page = _page(
        result, "what changed", [result.conclusion], numbers, plots, methods.of_comparison(result)
    )
    page.grounds.insert(0, _fitting(Table("Recordings", rows, header, has_status=True)))
    return page
