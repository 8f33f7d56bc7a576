"""The two renderers, on sections that no result made."""

from dataclasses import dataclass, fields
from html.parser import HTMLParser

import neo_oscinfer as oi
from neo_oscinfer.results.base import Analysis
from neo_oscinfer.results.summaries.sections import Section, as_html, as_notebook_html, as_text
from tests.results import result_named


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, text):
        self.texts.append(text)


def test_text_has_each_part_in_its_place_without_details_or_small_print():
    rows = [("Size", "3", "How large it is."), ("Age", "4", "How old it is."), ("Name", "x")]
    sections = [
        Section("Doubtful.", ["A reason."], paragraphs=["A claim."], verdict="doubtful"),
        Section("Empty"),
        Section("Numbers", rows=rows, n_main_rows=1, note="Small print."),
        Section("Table", rows=[("first", "1", "A remark.")], header=("Of", "Count")),
        Section("Detail", paragraphs=["For the page."], is_detail=True),
    ]
    assert as_text(sections).splitlines() == [
        *["Doubtful.", "- A reason.", "A claim.", ""],
        *["Numbers:", "  Size        3", "              How large it is."],
        *["  Age         4, how old it is", "  Name        x", ""],
        *["Table:", "Of     Count", "first  1"],
    ]
    shown = Parsed(as_html(sections)).texts
    assert {"Small print.", "A remark.", "For the page."} <= set(shown)
    assert "Empty" not in shown


def test_a_summary_counts_the_rows_that_only_a_report_shows():
    section = Section("Pulls", rows=[(f"row {n}", "1") for n in range(45)])
    for summary in (as_text([section]), as_notebook_html([section])):
        assert "row 39" in summary
        assert "row 40" not in summary
        assert "A report shows another 5." in summary
    assert "row 44" in as_html([section])


def test_text_stays_text_in_every_part_of_a_section():
    odd = '"><img src=x onerror=alert(1)> &amp;'
    row, header = (odd, odd, f"{odd}\n{odd}", odd), (odd, "Verdict", odd)
    parsed = Parsed(as_html([Section(odd, [odd], [row], [odd], odd, odd, header)]))
    assert "img" not in parsed.tags
    assert "onerror" not in parsed.attributes
    assert parsed.texts.count(odd) == 11


def test_a_new_kind_of_result_needs_only_its_sections(tmp_path):
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Novel(Analysis):
        def _sections(self):
            return [Section("News", rows=[("Strength", "0.25")])]

    good = result_named("good")
    result = Novel(**{field.name: getattr(good, field.name) for field in fields(Analysis)})
    oi.write_report(result, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert all("Strength" in text for text in (result.summary(), result._repr_html_(), page))
    assert "The lag over time" in page
    assert f"The coupling was {good.coupling.value:.3f}" in page
