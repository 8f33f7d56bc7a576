"""What the words above a column say of it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neo_oscinfer._arguments import seconds_in_word
from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError

_EVENT = r"(?:spike|event|beat|peak|onset|burst|firing|ap)"
_TIME = rf"(?:{_EVENT} ?)?(?:time ?stamp|time|onset)s?|ts?|st|spikes"
_INTERVAL = (
    rf"(?:inter ?)?(?:{_EVENT} ?|rr ?)?(?:interval|period)s?|(?:isi|ibi|iei|rr)s?|cycle length"
)
_ID = r"(?:spike )?(?:unit|cell|neuron|cluster|roi|train|oscillator|electrode|channel|well)s?"
_COUNTED = rf"(?:{_EVENT}|cycle|row|frame|sample)"
_ROLES = {
    "time": _TIME,
    "interval": _INTERVAL,
    "id": rf"{_ID}(?: ?(?:ids?|name|label|no|number))?|ids?|name|label|sender",
    "trial": r"(?:trial|sweep|repetition)(?: ?(?:id|no|number))?",
    "counter": rf"(?:{_COUNTED} ?)?(?:n[or]?|number|index|idx)?|unnamed: 0",
    "measure": r".*\b(?:amp|amplitude|height|width|duration|rate|bpm|frequency|depth|snr)\b.*",
}
_IN_BRACKETS = re.compile(r"(.*?)[\s_]*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]", re.DOTALL)
_BRACKETS_WITHIN = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]][\s_:-]*(.+)")
_AT_THE_END = re.compile(r"(.*?)(?:[\s_/.,-]+(?:in[ _])?|(?<=[a-z])(?=[A-Z]))([^\W\d_]+)\.?")
_KIND_AT_THE_END = re.compile(rf"(.*?)[\s_.-]+(?:{_TIME}|({_INTERVAL}))", re.IGNORECASE)
_LONGEST = 200


class Heading(NamedTuple):
    """`name` is the text without its unit and kind; `role` is one of `_ROLES`, or "other"."""

    text: str
    name: str
    role: str
    unit: float | None
    is_interval: bool


def _role(name: str) -> str:
    words = " ".join(re.sub(r"[_()\[\]/#.-]", " ", name.lower()).split())
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, words)), "other")


def unit_alone(cell: str) -> float | None:
    """The unit in a row of units: "s", "(ms)"."""
    return seconds_in_word(cell.strip("()[] "))


def _heading(text: str, *, trust_suffix: bool) -> Heading:
    name, unit = (text.lstrip("#% ") or text).replace("（", "(").replace("）", ")"), None
    if len(name) > _LONGEST:
        return Heading(text, name, "other", None, False)
    if (match := _IN_BRACKETS.fullmatch(name)) and (unit := seconds_in_word(match[2])):
        name = match[1] or "time"
    elif (match := _BRACKETS_WITHIN.fullmatch(name)) and (unit := seconds_in_word(match[2])):
        name = f"{match[3]} {match[1]}"  # "Time (s) cell 1" reads as "cell 1 Time"
    elif len(name) > 1 and (unit := seconds_in_word(name)):
        name = "time"
    elif (match := _AT_THE_END.fullmatch(name)) and (suffix := seconds_in_word(match[2])):
        # "cell_d" is a name, where "time_d" is in days.
        is_timed = _role(match[1]) in ("time", "interval") or _KIND_AT_THE_END.fullmatch(match[1])
        if is_timed or (trust_suffix and match[2].lower() not in "dh"):
            name, unit = match[1], suffix
    role = _role(name)
    if role in ("time", "interval"):
        return Heading(text, "", role, unit, role == "interval")
    if role != "measure" and (kind := _KIND_AT_THE_END.fullmatch(name)):
        return Heading(text, kind[1], "other", unit, bool(kind[2]))
    return Heading(text, name, "other" if unit and role != "measure" else role, unit, False)


def headings_of(texts: Sequence[str]) -> list[Heading]:
    """A bare suffix, as in "left_ms", is a unit only if the other named columns have one too."""
    trusting = [_heading(text, trust_suffix=True) for text in texts]
    if all(heading.unit for heading in trusting if heading.role == "other"):
        return trusting
    return [_heading(text, trust_suffix=False) for text in texts]


def time_unit_of(heading: Heading, given: float | None, label: str) -> float:
    if heading.unit and given and not np.isclose(heading.unit, given, rtol=1e-9, atol=0):
        raise InputError(
            f"'{printable(heading.text)}' in {label} states its unit of time, but time_unit says "
            "otherwise. Leave time_unit out, or correct the header."
        )
    if unit := heading.unit or given:
        return unit
    column = f"'{printable(heading.text)}' in " if heading.text else ""
    raise InputError(
        f"{column}{label} gives no unit of time, and none is guessed. Put one in the header, as "
        "in time_s or 'cell 1 (ms)', or pass time_unit (--time-unit on the command line)."
    )
