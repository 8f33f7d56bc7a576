"""The one rule for an objection that has an estimate of its own: how far would the answer move?

Either way the interval takes the rival in. The answer stands if the rival is near.
"""

from collections.abc import Sequence
from math import inf, sqrt
from typing import NamedTuple

from neo_oscinfer._support.text import number
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.results.quantities import STRONG_PULL
from neo_oscinfer.statespace.estimates import normal_quantile
from neo_oscinfer.wirings.fitted import Rival
from neo_oscinfer.wirings.reach import PULLS, Values, size_of, value_of

# Shares of the larger of the two gains, or noises. The second holds within the answer's interval.
NEAR, _NEAR_IF_WITHIN = 0.2, 0.5
_NEGLIGIBLE = 0.005
_LABELS = {"global_pull": "global pull", "drive_pull": "drive's pull"}


class _Move(NamedTuple):
    """`share` is the change in one estimate, over all that it is a part of."""

    is_far: bool
    share: float
    name: str
    value: float
    rival: float


def scaled(evidence: Evidence, name: str, to: float, of: float) -> float:
    """The judged estimate, changed in the proportion of two other values of it."""
    size, reference = size_of(name, evidence.estimates[name].value), size_of(name, of)
    return float(value_of(name, size * size_of(name, to) / reference)) if reference else to


def under(evidence: Evidence, rival: Rival) -> Values:
    """The judged pulls, changed as the rival changes those of the fit that it is against."""
    theirs = rival.estimates
    known = (name for name in PULLS if name in theirs and name in evidence.estimates)
    return {name: scaled(evidence, name, theirs[name], rival.against[name]) for name in known}


def ends_under(evidence: Evidence, rival: Rival) -> list[Values]:
    """The ends of the pulls' intervals under a rival, which has room as far as it fits better."""
    if not rival.deviance < 0:
        return []
    fitted, z = evidence.fitted, normal_quantile(evidence.options.level)
    room = sqrt(min(z**2, -rival.deviance) * fitted.widening)
    # With its memory free, a wander could become noise or take the pull's place, as another rival.
    memories = {name: x for name, x in rival.fit.values.items() if name.endswith("wander_memory")}
    fit = rival.fit.refit(rival.fit.model.holding(**memories))
    return [
        {name: scaled(evidence, name, fit.limit(name, side), rival.against[name])}
        for name in under(evidence, rival)
        for side in (-room, room)
    ]


def _move(evidence: Evidence, name: str, rival: float) -> _Move:
    found = evidence.estimates[name]
    size, other = size_of(name, found.value), size_of(name, rival)
    whole = max(size_of(name, evidence.any_fit.wholes.get(name, found.value)), size, other)
    share = abs(other - size) / whole if whole else 0.0
    is_far = share > (_NEAR_IF_WITHIN if found.low <= rival <= found.high else NEAR)
    return _Move(is_far, share, name, found.value, rival)


def _in_words(move: _Move) -> str:
    _, _, name, value, rival = move
    label = _LABELS.get(name, name)
    if name == "coupling" and max(value, rival) > STRONG_PULL:
        label, value, rival = "gain", size_of(name, value), size_of(name, rival)
    if not rival:
        return f"The {label} could then be zero"
    if not value or rival == inf:
        return f"The {label} could then be far higher"
    ratio = rival / value
    change = f"{abs(ratio - 1):.0%} {'higher' if ratio > 1 else 'lower'}"
    if ratio > 2:
        change = f"{number(ratio, 2)} times as high"
    if name in (*PULLS, "strength"):
        return f"The {label} could then be {number(rival, 2)}, which is {change}"
    return f"The {label} could then be {change}"


def weighed(
    evidence: Evidence, figure: float, seen: str, rivals: Sequence[Values], remedy: str
) -> Finding:
    """A warning if any rival is far, and otherwise a pass. Both say how far, and which way."""
    moves = [_move(evidence, name, rival[name]) for rival in rivals for name in rival]
    if not moves or (evidence.uses_formula and evidence.answer.reason):
        return Finding("passed", figure, seen)
    farthest = max(moves)
    if farthest.is_far:
        message = f"{seen} {_in_words(farthest)}. {remedy}"
    elif farthest.share < _NEGLIGIBLE:
        message = f"{seen} That hardly moves the answer."
    else:
        message = f"{seen} {_in_words(farthest)}, and the interval takes that in."
    status = "warning" if farthest.is_far else "passed"
    return Finding(status, figure, message, rivals=tuple(rivals))  # type: ignore[arg-type]
