"""What the words above a column hint of it. Its values have the last word."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from neo_oscinfer._support.arguments import seconds_in_frame, seconds_in_word

_EVENT = r"(?:spike|event|beat|peak|onset|burst|firing|ap)"
_TIME = rf"(?:{_EVENT} ?)?(?:time ?stamp|time|onset)s?|ts?|st|spikes"
_INTERVAL = (
    rf"(?:inter ?)?(?:{_EVENT} ?|rr ?)?(?:interval|period)s?|(?:isi|ibi|iei|rr)s?|cycle length"
)
_ID = r"(?:spike )?(?:unit|cell|neuron|cluster|roi|track|train|oscillator|electrode|channel|well)s?"
_COUNTED = rf"(?:{_EVENT}|cycle|row|frame|sample)"
_HINTS = {
    "time": _TIME,
    "interval": _INTERVAL,
    "id": rf"{_ID}(?: ?(?:ids?|name|label|no|number))?|ids?|name|label|senders?|variable",
    "trial": r"(?:trial|sweep|repetition)(?: ?(?:id|no|number))?",
    "counter": rf"(?:{_COUNTED} ?)?(?:n[or]?|number|index|idx)?|unnamed: 0",
    "measure": r".*\b(?:amp|amplitude|height|width|duration|rate|bpm|frequency|depth|snr)\b.*",
    "summary": r"(?:mean|average|avg)\b.*",
}
_OTHER_UNIT = re.compile(
    r"[(\[_] ?(?:[pnuµμm]?V|[pnuµμ]A|[nuµμm]m|k?Hz|bpm|%|°C|a\.?u\.?) ?[)\]]?$"
)
_IN_BRACKETS = re.compile(r"(.*?)[\s_]*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]", re.DOTALL)
_BRACKETS_WITHIN = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]][\s_:/-]*(.+)")
_AT_THE_END = re.compile(r"(.*?)(?:[\s_/.,-]+(?:in[ _])?|(?<=[a-z])(?=[A-Z]))([^\W\d_]+)\.?")
_KIND_AT_THE_END = re.compile(rf"(.*?)[\s_.-]+(?:{_TIME}|({_INTERVAL}))", re.IGNORECASE)
_COMMENT_MARK = re.compile(r"^[#%]+(?: +|(?=[^\W\d]))")  # but #4 is a name
_LONGEST = 200


class Heading(NamedTuple):
    """`name` is the text without its unit and kind, and `hint` is one of `_HINTS`, or "other".

    `unit` is in seconds. `status` is what a second row of the header says of the column.
    """

    text: str = ""
    name: str = ""
    hint: str = "other"
    unit: float | None = None
    status: str = ""

    @property
    def has_other_unit(self) -> bool:
        return not self.unit and bool(_OTHER_UNIT.search(self.text[:_LONGEST]))


def _hint(name: str) -> str:
    words = " ".join(re.sub(r"[_()\[\]/#.-]", " ", name.lower()).split())
    return next((hint for hint, pattern in _HINTS.items() if re.fullmatch(pattern, words)), "other")


def unit_alone(cell: str) -> float | None:
    """The unit of time in a cell such as "s", "(ms)" or "30 kHz"."""
    word = cell.strip("()[] ")
    return seconds_in_word(word) or seconds_in_frame(word, rates_only=True)


def _without_unit(name: str, *, trust_suffix: bool) -> tuple[str, float | None]:
    """The name less the unit of time that it states, and that unit, if any."""
    match = _IN_BRACKETS.fullmatch(name)
    if match and unit_alone(match[2]):
        return match[1] or "time", unit_alone(match[2])
    match = _BRACKETS_WITHIN.fullmatch(name)
    if match and unit_alone(match[2]):  # "Time (s) cell 1" reads as "cell 1 Time"
        return f"{match[3]} {match[1]}", unit_alone(match[2])
    match = _AT_THE_END.fullmatch(name)
    if match and seconds_in_word(match[2]):
        # "cell_d" is a name, where "time_d" is in days.
        is_timed = _hint(match[1]) in ("time", "interval") or _KIND_AT_THE_END.fullmatch(match[1])
        is_timed = is_timed or re.fullmatch(rf"{_EVENT} ?\d*", match[1], re.IGNORECASE)
        if is_timed or (trust_suffix and match[2].lower() not in "dh"):
            return match[1], seconds_in_word(match[2])
    return name, None


@lru_cache(maxsize=4096)
def _heading(text: str, *, trust_suffix: bool) -> Heading:
    name = _COMMENT_MARK.sub("", text).replace("（", "(").replace("）", ")")
    if len(name) > _LONGEST or name.isdigit():
        return Heading(text, name)
    if len(name) > 1 and seconds_in_word(name):
        return Heading(text, name, "time", seconds_in_word(name))
    name, unit = _without_unit(name, trust_suffix=trust_suffix)
    hint, kind = _hint(name), _KIND_AT_THE_END.fullmatch(name)
    if hint in ("time", "interval"):
        return Heading(text, "", hint, unit)
    if kind and hint != "measure":
        return Heading(text, kind[1], "interval" if kind[2] else "time", unit)
    is_misleading = unit and hint in ("id", "trial", "counter")
    return Heading(text, name, "other" if is_misleading else hint, unit)


def headings_of(texts: Sequence[str]) -> list[Heading]:
    """The headings of one table. A bare suffix, as in "left_ms", is a unit if others have one."""
    trusting = [_heading(text, trust_suffix=True) for text in texts]
    plain = [_heading(text, trust_suffix=False) for text in texts]
    suffixed = [heading for heading, other in zip(trusting, plain, strict=True) if heading != other]
    is_shared = len(suffixed) > 1 and len({heading.unit for heading in suffixed}) == 1
    is_everywhere = all(heading.unit for heading in trusting if heading.hint == "other")
    return trusting if is_shared or is_everywhere else plain


def hint_of(text: str) -> str:
    """What a heading on its own hints of its column."""
    return headings_of([text])[0].hint
