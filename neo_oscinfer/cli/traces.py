"""The sections of a report that show where the detected events lie."""

import warnings
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from neo_oscinfer._support.text import counted, printable
from neo_oscinfer.data.places import without_secrets
from neo_oscinfer.errors import InputError
from neo_oscinfer.events.review import reviews_of
from neo_oscinfer.inference.settings import split_options
from neo_oscinfer.present.traces import Traces, traces_of
from neo_oscinfer.read.channels import holds_only_movies
from neo_oscinfer.read.selection import Selection, as_list
from neo_oscinfer.read.sources import opened

# These keep a result's page small, and quick to make.
_MOST_RECORDINGS, _MOST_CHANNELS = 12, 48


def _is_movie(recording: Any, selection: Selection) -> bool:
    try:
        with opened(recording, selection) as contents:
            return holds_only_movies(contents)
    except InputError:
        return False


def _section(recording: Any, selection: Selection, most_channels: int) -> Traces:
    names = ", ".join(PurePath(without_secrets(path)).name for path in as_list(recording))
    title = f"Traces and their events: {printable(names)}"
    try:
        return traces_of(title, reviews_of(recording, selection), most_channels)
    except InputError as error:
        return Traces(title, str(error), [])


def traces_for(recordings: Sequence[Any], keywords: dict[str, Any]) -> list[Traces]:
    """A section for each recording that was analysed with these keywords, if it has traces."""
    selection, _ = split_options(**{key: keywords[key] for key in keywords if key != "positions"})
    shown = recordings[:_MOST_RECORDINGS]
    with warnings.catch_warnings(action="ignore"):  # the analysis gave them
        if not shown or not (selection.sampled or _is_movie(shown[0], selection)):
            return []
        sections = [_section(each, selection, _MOST_CHANNELS // len(shown)) for each in shown]
    if n_more := len(recordings) - len(shown):
        note = (
            f"Another {counted(n_more, 'recording')} went undrawn; neo-oscinfer events draws any."
        )
        sections.append(Traces("Further traces", note, []))
    return sections
