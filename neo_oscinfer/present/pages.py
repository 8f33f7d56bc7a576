"""What each kind of result puts on its page."""

from collections.abc import Iterator, Sequence
from functools import singledispatch
from math import isnan
from typing import Any

from neo_oscinfer import plotting
from neo_oscinfer._support.text import number, printable, usual_fine_unit
from neo_oscinfer._version import __version__
from neo_oscinfer.events.review import STEERING, Review, headline_for
from neo_oscinfer.present import methods
from neo_oscinfer.present.figures import DELAY_MAP, LAG_MAP, picture
from neo_oscinfer.present.parts import (
    SAMPLING,
    Page,
    Table,
    fitting_a_page,
    passed_over_tables,
    provenance_table,
    title_of,
)
from neo_oscinfer.present.steps import of_steps
from neo_oscinfer.present.table_pages import effects_page, table_page
from neo_oscinfer.present.traces import traces_of
from neo_oscinfer.results.base import Result
from neo_oscinfer.results.comparison import Comparison
from neo_oscinfer.results.inference import Inference
from neo_oscinfer.results.network import Network
from neo_oscinfer.results.summaries import comparison, description, estimates, network, tissue
from neo_oscinfer.results.summaries import inference as summary
from neo_oscinfer.results.summaries.claims import claims_to_user, is_driven
from neo_oscinfer.results.summaries.intervals import noise_text, with_interval
from neo_oscinfer.results.tables import kind_of
from neo_oscinfer.results.tissue import Tissue

_VAST = 1e9


def _figure(value: float) -> str:
    return number(value) if abs(value) < _VAST else "" if isnan(value) else "not bounded"


def _checks(result: Result) -> Table:
    rows = [(c.name.capitalize(), c.status, _figure(c.figure), c.message) for c in result.checks]
    return Table("Checks", rows, ("Check", "Status", "Statistic", "What was seen"), has_status=True)


def _page(
    result: Result,
    topic: str,
    findings: list[str],
    numbers: list[Table],
    plots: list[Any],
    text: list[str],
) -> Page:
    grounds = [_checks(result), provenance_table(result.provenance)]
    if cycles := getattr(result, "cycles", None):
        used, left_out = summary.data_sentences(cycles)
        data = [("Used", used), ("Left out", left_out.partition(": ")[2])]
        data += [("Matched", sentence) for sentence in tissue.matching_sentences(result)]
        grounds.insert(1, Table("Data", data))
    if cells := getattr(result, "set_aside", ()):
        rows = [(printable(cell.name), cell.reason, printable(cell.detail)) for cell in cells]
        grounds.insert(
            2, fitting_a_page(Table("Cells set aside", rows, ("Unit", "Why", "What was seen")))
        )
    grounds[-1:-1] = passed_over_tables(result.provenance.get("passed_over", ()))
    has_numbers = result.verdict != "unsupported"
    return Page(
        title=title_of(topic, result.provenance),
        verdict=result.verdict,
        headline=summary.OPENINGS[result.verdict],
        reasons=[
            *(check.message for check in result.objections),
            *claims_to_user(result.provenance),
            *findings * has_numbers,
        ],
        numbers=list(map(fitting_a_page, numbers)) if has_numbers else [],
        figures=[picture(plot, result) for plot in plots],
        grounds=grounds,
        methods=text,
    )


def _has_lags(result: Inference | Network | Tissue) -> bool:
    return result.cycles.n_trains > 1 or result.cycles.drive_times is not None


def _cycle_plots(result: Inference | Network | Tissue) -> list[Any]:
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
            noise = noise_text(answer.noise, result.cycles)
            yield [name, with_interval(answer.coupling), noise, remark]


def events_page(reviews: Sequence[Review], sources: Sequence[str]) -> Page:
    made = {"sources": list(sources), "version": __version__}
    steps = [step for own in reviews for step in own.train.steps]
    return Page(
        title=title_of("events", made),
        verdict="doubtful" if any(own.doubts for own in reviews) else "",
        headline=headline_for(reviews),
        reasons=[STEERING],
        numbers=[],
        figures=[],
        grounds=[provenance_table(made)],
        methods=[" ".join(of_steps(steps))],
        traces=[traces_of("Channels, the doubtful ones first", reviews)],
    )


@singledispatch
def page_of(table: Any) -> Page:
    return effects_page(table) if kind_of(table) == "effects" else table_page(table)


@page_of.register
def _(result: Inference) -> Page:
    plots, numbers, findings = _cycle_plots(result), [], []
    # In few cycles a cell's own mean takes up much of its lag, which would distort these plots.
    is_long = not estimates.is_population(result)
    plots += [plotting.plot_return_map] * (is_long and plotting.plot_lags in plots)
    if result.statistics.fitted and plotting.plot_raster in plots:
        plots += [plotting.plot_variances, *[plotting.plot_autocorrelation] * is_long]
    if result.verdict != "unsupported":
        plots += [plotting.plot_plane] * is_long
        findings = list(dict.fromkeys(c.message for c in result.checks if c.status == "untested"))
        caveat = "Methods I and II ignore timing error and drift. The verdict covers one method."
        rows = estimates.estimate_rows(result)
        numbers = [Table(estimates.estimates_title(result), rows, note=SAMPLING)]
        if len(answers := list(_method_rows(result))) > 1:
            header = "Method", "Coupling", "Noise", "Remark"
            numbers.append(Table("All methods on the same cycles", answers, header, caveat))
    text = methods.of_inference(result)
    page = _page(result, "coupling and noise", findings, numbers, plots, text)
    if not (known := description.description_rows(result)):
        return page
    page.numbers.insert(1, Table(description.description_title(result), known))
    if result.verdict != "unsupported":
        return page._replace(reasons=[description.regime_sentence(result), *page.reasons])
    # A refusal leads with what is known.
    headline, _, bound = description.lead_sentence(result).partition(". ")
    reasons = [*filter(None, [bound]), f"{page.headline} {page.reasons[0]}", *page.reasons[1:]]
    return page._replace(headline=headline.removesuffix(".") + ".", reasons=reasons)


@page_of.register
def _(result: Network) -> Page:
    plots, numbers = _cycle_plots(result), []
    if result.verdict != "unsupported":
        plots.insert(0, plotting.plot_network)
        numbers = [
            Table(network.pulls_title(result), network.pull_rows(result), note=SAMPLING),
            Table(network.OSCILLATORS_TITLE, network.oscillator_rows(result)),
        ]
    findings = [network.network_conclusion(result)]
    return _page(result, "who pulls on whom", findings, numbers, plots, methods.of_network(result))


@page_of.register
def _(result: Tissue) -> Page:
    plots, numbers = [DELAY_MAP, LAG_MAP, *_cycle_plots(result)], []
    if result.verdict != "unsupported":
        numbers = [Table(tissue.tissue_title(result), tissue.tissue_rows(result), note=SAMPLING)]
    findings = [tissue.tissue_conclusion(result)]
    return _page(result, "tissue", findings, numbers, plots, methods.of_tissue(result))


@page_of.register
def _(result: Comparison) -> Page:
    length, symbol = usual_fine_unit(own.period for own in (*result.before, *result.after))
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
    note = " ".join([estimates.DRIVEN_MEANING] * is_driven(result.provenance) + [SAMPLING])
    numbers = [Table(comparison.ratios_title(result), comparison.ratio_rows(result), note=note)]
    plots = [plotting.plot_comparison] * (result.verdict != "unsupported") + [plotting.plot_plane]
    page = _page(
        result, "what changed", [result.conclusion], numbers, plots, methods.of_comparison(result)
    )
    page.grounds.insert(0, fitting_a_page(Table("Recordings", rows, header, has_status=True)))
    return page
