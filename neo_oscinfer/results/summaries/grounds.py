"""The sections that every result has: its verdict, and the checks and data that it rests on."""

from collections.abc import Mapping, Sequence
from math import isfinite, isnan

import numpy as np

from neo_oscinfer._support.text import counted, duration, listing, number, printable
from neo_oscinfer.results.base import DOES_NOT_APPLY, Analysis, Check, Result, SetAside
from neo_oscinfer.results.summaries.claims import claims_to_user
from neo_oscinfer.results.summaries.description import description_section, regime_sentences
from neo_oscinfer.results.summaries.sections import Section, as_text

_HEADLINES = {
    "supported": "Supported: no check objects to these numbers.",
    "doubtful": "Doubtful: the numbers below may be off.",
    "unsupported": "Unsupported: these data give no value for the coupling.",
}
_VAST = 1e9
_MOST_NAMES = 12


def reasons_of(result: Result) -> list[str]:
    """The messages of the checks that decided against "supported"."""
    return [check.message for check in result.objections]


def verdict_section(result: Result) -> Section:
    """The verdict, its reasons, what it took on the user's word, and the regime if it is known."""
    paragraphs = claims_to_user(result.provenance)
    if isinstance(result, Analysis) and result.verdict != "unsupported":
        paragraphs += regime_sentences(result)
    title = _HEADLINES[result.verdict]
    return Section(title, reasons_of(result), paragraphs=paragraphs, verdict=result.verdict)


def answer_sections(result: Analysis, *findings: Section) -> list[Section]:
    """All the sections of an analysis that has numbers, whose own `findings` follow the verdict."""
    closing = [description_section(result), *ground_sections(result)]
    return [verdict_section(result), *findings, *closing]


def refusal_sections(result: Analysis) -> list[Section]:
    """All the sections of an unsupported analysis, which leads with what is known."""
    sections = [description_section(result), verdict_section(result), *ground_sections(result)]
    known = regime_sentences(result)
    if not known:
        return sections
    if result.regime == "undetermined":
        _, period, _ = sections[0].rows[0]
        known.insert(0, f"The period is {period}.")
    return [Section(known[0], paragraphs=known[1:], verdict=result.verdict), *sections]


def ground_sections(result: Analysis) -> list[Section]:
    """The sections that close an analysis: what was not tested, the data, and the checks."""
    data = _data_sentences(result)
    if result.set_aside:
        data.append(set_aside_sentence(result.set_aside))
    for what, how in result.provenance.get("matched", {}).items():
        data.append(printable(f"The cells got their {what} {how}.", 600))
    cells = [
        (printable(cell.name), cell.reason, printable(cell.detail)) for cell in result.set_aside
    ]
    header = "Unit", "Why", "What was seen"
    return [
        Section(paragraphs=[] if result.verdict == "unsupported" else _untested_sentences(result)),
        Section(paragraphs=data),
        checks_section(result),
        Section("Cells set aside", rows=cells, header=header, is_detail=True),
        passed_over_section(result.provenance.get("passed_over", ())),
    ]


def _applicable_checks(result: Result) -> list[Check]:
    return [check for check in result.checks if check.message != DOES_NOT_APPLY]


def _untested_sentences(result: Result) -> list[str]:
    names_by_message: dict[str, list[str]] = {}
    for check in _applicable_checks(result):
        if check.status == "untested":
            names_by_message.setdefault(check.message, []).append(check.name)
    return [f"Not tested ({', '.join(names)}): {why}" for why, names in names_by_message.items()]


def _figure_text(figure: float) -> str:
    if isnan(figure):
        return ""
    return number(figure) if abs(figure) < _VAST else "not bounded"


def checks_section(result: Result) -> Section:
    """A table of all the checks that apply, for a report."""
    rows = [
        (check.name.capitalize(), check.status, _figure_text(check.figure), check.message)
        for check in _applicable_checks(result)
    ]
    header = "Check", "Status", "Statistic", "What was seen"
    return Section("Checks", rows=rows, header=header, is_detail=True)


def n_cycles_of(result: Analysis) -> int:
    """The cells' cycles. Where each train has its own count, a drive may have many more."""
    cycles = result.cycles
    if result.wiring != "drifting":
        return cycles.n_cycles
    fired = np.asarray(cycles.as_grid().present.any(axis=0))
    return sum(len(np.trim_zeros(fired[start:stop], "b")) for start, stop in cycles.stretches)


def _data_sentences(result: Analysis) -> list[str]:
    """A sentence on the spikes that were used, and one on those that were not."""
    cycles, counts_slips = result.cycles, result.wiring != "drifting"
    used = f"{'Unit' if cycles.n_trains == 1 else 'Units'} {listing(cycles.names, _MOST_NAMES)}: "
    used += counted(n_cycles_of(result), "cycle")
    if isfinite(cycles.period):
        stretches = counted(len(cycles.stretches), "stretch", "stretches")
        used += f" of {duration(float(cycles.period))} in {stretches}"
    used += f", with {counted(cycles.n_missing, 'missing spike')}"
    used += f" and {counted(cycles.n_slips, 'slip')}." if counts_slips else "."
    counts = {
        "off the rhythm": cycles.n_extra,
        "in no usable stretch": cycles.n_unused,
        "outside the time observed and asked for": cycles.n_outside,
    }
    left_out = [f"{counted(count, 'spike')} {why}" for why, count in counts.items() if count]
    return [used, f"Left out: {'; '.join(left_out) or 'nothing'}."]


def set_aside_sentence(cells: Sequence[SetAside]) -> str:
    """How many cells were set aside for each reason, and which. Empty if none was."""
    names_by_reason: dict[str, list[str]] = {}
    for cell in cells:
        names_by_reason.setdefault(cell.reason, []).append(cell.name)
    parts = [
        f"{len(names):,} {reason} ({listing(names, _MOST_NAMES)})"
        for reason, names in names_by_reason.items()
    ]
    return f"Set aside: {'; '.join(parts)}." if parts else ""


def passed_over_section(parts: Sequence[Mapping[str, str]]) -> Section:
    """What the source held besides, from the list in a provenance."""
    points = [printable(f"{part['what']}: {part['reason']}.", 4000) for part in parts]
    return Section("Passed over in the source", points)


def passed_over_lines(parts: Sequence[Mapping[str, str]]) -> list[str]:
    """The same as lines of text."""
    return as_text([passed_over_section(parts)]).splitlines()
