"""How the trains were made, in sentences for a methods section."""

from collections.abc import Iterable, Iterator
from typing import Any

from neo_oscinfer._support.text import duration

_TIMINGS = {
    "upstroke": "where their upstroke reached half its own height",
    "threshold": "at threshold crossings",
    "peak": "at their peaks",
    "phase": "where the trace, filtered to its own period, rose through its mean",
}


def _of_detection(step: dict[str, Any]) -> Iterator[str]:
    if "hum_hz" in step:
        yield "Mains hum was removed with a zero-phase notch filter."
    if "n_glitches" in step:
        yield "Isolated outlying samples were replaced by interpolation."
    # The first release named no timing, and crossed a level that the events had in common.
    kind = step.get("timing", "threshold")
    kind = "threshold" if kind == "upstroke" and "threshold" in step else kind
    yield f"Events were timed {_TIMINGS[kind]}, interpolated between samples."
    if step.get("min_interval_s"):
        yield f"Events within {duration(step['min_interval_s'])} of the last were left out."


def _of_bursts(steps: list[dict[str, Any]]) -> str:
    gaps = sorted(step["min_gap_s"] for step in steps if "min_gap_s" in step)
    ends = " to ".join(dict.fromkeys(map(duration, gaps[:1] + gaps[-1:])))
    after = f", after a silence of at least {ends}" if gaps else ""
    return f"Each burst was represented by its first spike{after}."


def of_steps(steps: Iterable[Any]) -> list[str]:
    """The sentences on how the trains were made, each once."""
    sentences: list[str] = []
    known = [step for step in steps if isinstance(step, dict)]
    bursts = _of_bursts(known)
    for step in known:
        if step["step"] == "detect_events":
            sentences += _of_detection(step)
        elif step["step"] == "binned pixels" and (side := step.get("binning", 1)) > 1:
            sentences.append(f"The movie's pixels were averaged in squares of {side} × {side}.")
        elif step["step"] == "burst_onsets":
            sentences.append(bursts)
        elif step["step"] == "pooled trials":
            sentences.append("Trials were pooled, and no period was measured from one to the next.")
    return list(dict.fromkeys(sentences))
