"""A report's page: a result's sections with its plots, its provenance and its methods."""

from collections.abc import Sequence
from itertools import takewhile
from pathlib import PurePath
from typing import Any, NamedTuple

import jinja2

from neo_oscinfer._support.progress import counted_by, progress
from neo_oscinfer._support.text import listing
from neo_oscinfer._version import __version__
from neo_oscinfer.events.review import STEERING, Review, headline_for
from neo_oscinfer.present import methods
from neo_oscinfer.present.figures import Picture, picture
from neo_oscinfer.present.methods.steps import of_steps
from neo_oscinfer.present.methods.studies import of_effects, of_table
from neo_oscinfer.present.plots import plots_of_result, plots_of_table
from neo_oscinfer.present.provenance import provenance_section
from neo_oscinfer.present.tables import effects_sections, fitting_a_page, table_sections
from neo_oscinfer.present.traces import Traces, traces_of
from neo_oscinfer.results.base import Result
from neo_oscinfer.results.summaries.sections import Section, as_html
from neo_oscinfer.results.tables import kind_of, provenance_of


class Page(NamedTuple):
    """What a report shows. Its figures and traces stand before the first section of details."""

    topic: str
    provenance: dict[str, Any]
    sections: list[Section]
    methods: list[str]
    figures: Sequence[Picture] = ()
    traces: Sequence[Traces] = ()


def page_of(result: Any) -> Page:
    """The page on a result or on a study's table."""
    if isinstance(result, Result):
        page = Page(result._topic, result.provenance, result._sections(), methods.of_result(result))
    elif kind_of(result) == "effects":
        page = Page("study", provenance_of(result), effects_sections(result), of_effects(result))
    else:
        page = Page(
            kind_of(result), provenance_of(result), table_sections(result), of_table(result)
        )
    plots = plots_of_result(result) if isinstance(result, Result) else plots_of_table(result)
    with progress("Drawing", len(plots), "plot") as bar:
        return page._replace(figures=[picture(plot, result) for plot in counted_by(bar, plots)])


def events_page(reviews: Sequence[Review], sources: Sequence[str]) -> Page:
    """The page on the events that were found in some traces."""
    verdict = "doubtful" if any(review.doubts for review in reviews) else ""
    steps = [step for review in reviews for step in review.train.steps]
    return Page(
        topic="events",
        provenance={"version": __version__, "sources": list(sources)},
        sections=[Section(headline_for(reviews), paragraphs=[STEERING], verdict=verdict)],
        methods=[" ".join(of_steps(steps))],
        traces=[traces_of("Channels, the doubtful ones first", reviews)],
    )


def _title(page: Page) -> str:
    parts = [f"neo-oscinfer: {page.topic}"]
    if page.provenance.get("sources"):
        parts.append(listing([PurePath(source).name for source in page.provenance["sources"]], 3))
    if page.provenance.get("unit_ids"):
        parts.append(f"units {listing(page.provenance['unit_ids'], 8)}")
    return " · ".join(parts)


def html_of(page: Page) -> str:
    """The page as one HTML document, which needs nothing beside it."""
    sections = list(map(fitting_a_page, page.sections))
    findings = list(takewhile(lambda section: not section.is_detail, sections))
    details = [*sections[len(findings) :], provenance_section(page.provenance)]
    loader = jinja2.PackageLoader("neo_oscinfer.present", ".")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return templates.get_template("page.html").render(
        page=page, title=_title(page), findings=as_html(findings), details=as_html(details)
    )
