"""The sections in which a result is put into words, and their rendering as text or as HTML."""

import textwrap
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

from neo_oscinfer._support.text import aligned

_WIDTH, _LABEL_WIDTH = 96, 11
_NOTEBOOK_STYLE = (
    ".oscinfer h2 { font-size: 1.1em; margin: 1em 0 .3em } .oscinfer table { margin-left: 0 } "
    ".oscinfer table th, .oscinfer table td { text-align: left }"
)


class Section(NamedTuple):
    """A title, then a list of `points`, a table of `rows`, `paragraphs` and a `note`.

    All of it is plain text, and any part may be missing. A section with only a title is not shown,
    unless it gives a `verdict`, which sets it apart in that verdict's colour. The `note` is small
    print, which text leaves out.

    Without a `header`, a row is a label, a value and perhaps its meaning. In text, the first
    `n_main_rows` give their meaning a line of its own. With a header, a cell past its last column
    is a remark on the row, in small print. A cell of several lines is a list.

    A report shows everything. A summary leaves out each section that `is_detail`, and lists only
    `most_in_summary` points or rows.
    """

    title: str = ""
    points: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    paragraphs: Sequence[str] = ()
    note: str = ""
    verdict: str | None = None
    header: Sequence[str] = ()
    n_main_rows: int = 0
    most_in_summary: int = 40
    is_detail: bool = False

    @property
    def is_shown(self) -> bool:
        return bool(self.points or self.rows or self.paragraphs) or self.verdict is not None


def _summary_of(sections: Iterable[Section]) -> list[Section]:
    """The sections without their details, and with long lists cut short."""
    kept = []
    for section in sections:
        most = section.most_in_summary
        n_cut = len(section.points[most:]) + len(section.rows[most:])
        if n_cut:
            section = section._replace(
                points=section.points[:most],
                rows=section.rows[:most],
                paragraphs=[f"A report shows another {n_cut:,}.", *section.paragraphs],
            )
        if section.is_shown and not section.is_detail:
            kept.append(section)
    return kept


def in_words(items: Iterable[str], link: str = "and") -> str:
    """The items as a phrase, such as "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} {link} {last}" if others else last


def wrapped(text: str, lead: str = "") -> str:
    """The text in lines that fit a terminal, each indented as far as the first by its `lead`."""
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )


def joined(*blocks: list[str]) -> str:
    """Blocks of lines as one text, with a blank line between them."""
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _row_lines(label: str, value: str, meaning: str = "", *, is_main: bool) -> list[str]:
    lead = f"  {label:<{_LABEL_WIDTH}} "
    if not meaning:
        return [wrapped(value, lead)]
    if is_main:
        return [wrapped(value, lead), wrapped(meaning, " " * len(lead))]
    return [wrapped(f"{value}, {meaning[0].lower()}{meaning[1:].removesuffix('.')}", lead)]


def _lines(section: Section) -> list[str]:
    lines = []
    if section.title:
        lines.append(f"{section.title}:" if section.verdict is None else wrapped(section.title))
    lines += [wrapped(point, "- ") for point in section.points]
    if section.header:
        lines += aligned([row[: len(section.header)] for row in (section.header, *section.rows)])
    else:
        for place, row in enumerate(section.rows):
            lines += _row_lines(*row, is_main=place < section.n_main_rows)
    return lines + [wrapped(paragraph) for paragraph in section.paragraphs]


def as_text(sections: Iterable[Section]) -> str:
    """The summary of the sections, for a terminal."""
    return joined(*map(_lines, _summary_of(sections)))


def _element(tag: str, text: str, attributes: str = "") -> str:
    """An element that shows the text as it is. All text enters the HTML here."""
    return f"<{tag}{attributes}>{escape(text, quote=False)}</{tag}>"


def _list_html(items: Iterable[str]) -> str:
    return f"<ul>{''.join(_element('li', item) for item in items)}</ul>"


def _row_html(row: Sequence[str], header: Sequence[str]) -> str:
    columns = header or [""] * len(row)
    html = "<tr>" + _element("th", row[0], ' scope="row"')
    for column, cell in zip(columns[1:], row[1:], strict=False):
        # A narrow screen has no header, and writes the column's name before each cell.
        attributes = f' data-name="{escape(column)}"' if column else ""
        if column in ("Verdict", "Status"):
            attributes += f' class="status {escape(cell)}"'
        if "\n" in cell:
            html += f"<td{attributes}>{_list_html(cell.splitlines())}</td>"
        else:
            html += _element("td", cell, attributes)
    for remark in filter(None, row[len(columns) :]):
        html += '</tr><tr class="remark">'
        html += _element("td", remark, f' class="note" colspan="{len(columns)}"')
    return f"{html}</tr>\n"


def _section_html(section: Section) -> str:
    html = _element("h2", section.title) if section.title else ""
    if section.points:
        html += _list_html(section.points)
    if section.rows:
        names = "".join(_element("th", name, ' scope="col"') for name in section.header)
        head = f"<thead><tr>{names}</tr></thead>" if names else ""
        body = "".join(_row_html(row, section.header) for row in section.rows)
        html += f"<table>{head}<tbody>{body}</tbody></table>"
    html += "".join(_element("p", paragraph) for paragraph in section.paragraphs)
    if section.note:
        html += _element("p", section.note, ' class="note"')
    if section.verdict is None:
        return f"<section>{html}</section>"
    return f'<section data-verdict class="{escape(section.verdict)}">{html}</section>'


def as_html(sections: Iterable[Section]) -> str:
    """The sections as HTML, whole."""
    return "\n".join(_section_html(section) for section in sections if section.is_shown)


def as_notebook_html(sections: Iterable[Section]) -> str:
    """The summary of the sections, as the output of a notebook's cell."""
    classes = "oscinfer tex2jax_ignore mathjax_ignore"  # or dollars in names become formulas
    html = as_html(_summary_of(sections))
    return f'<div class="{classes}"><style>{_NOTEBOOK_STYLE}</style>{html}</div>'
