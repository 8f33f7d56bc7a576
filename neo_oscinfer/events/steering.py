"""The user's options for detection, checked, and put in terms of one signal's samples."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import quantities as pq

from neo_oscinfer._support.arguments import one_time, real_number, seconds_in_frame
from neo_oscinfer._support.text import duration, listing, printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.events.detector import DetectorOptions
from neo_oscinfer.read.selection import Selection, as_list, as_text
from neo_oscinfer.read.signal import Signal

_SIGNS = {"auto": None, "positive": 1.0, "negative": -1.0}
_LEVEL = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([A-Za-z%]*)")
_UNIT_IN_NAME = re.compile(r".*(?:[(\[]\s*(\w+)\s*[)\]]|[_ ]([munp][VA]))")
_LEAST_PERIOD = 3  # samples


def _spelled(text: str) -> str:
    return text.strip().replace("−", "-").replace("µ", "u").replace("μ", "u")


def _unit_named(word: str) -> Any:
    unit = pq.percent if word == "%" else getattr(pq, word, None)
    return unit if isinstance(unit, pq.UnitQuantity) else None


def unit_of(signal: Signal, place: int) -> Any:
    """The signal's unit, or else the one in a heading such as "Vm (mV)"; None without either."""
    if signal.unit is not None:
        return signal.unit
    match = _UNIT_IN_NAME.fullmatch(_spelled(signal.names[place][-100:]))
    return _unit_named(match[1] or match[2]) if match else None


def _parsed(text: str) -> Any:
    match = _LEVEL.fullmatch(_spelled(text))
    if not match or (match[2] and _unit_named(match[2]) is None):
        raise InputError(
            f"The threshold '{printable(text)}' is not a level. Write a number in the signal's "
            "unit, or with a unit of its own, such as -20mV."
        )
    return float(match[1]) * _unit_named(match[2]) if match[2] else float(match[1])


def level_of(threshold: Any, unit: Any) -> float | None:
    """The threshold as a number in the signal's unit."""
    threshold = _parsed(threshold) if isinstance(threshold, str) else threshold
    if isinstance(threshold, pq.Quantity):
        try:
            target = pq.dimensionless if unit is None else unit
            threshold = threshold.astype(float).rescale(target).item()
        except ValueError:
            known = "it states none" if unit is None else printable(unit.dimensionality)
            raise InputError(
                f"The threshold, {printable(threshold)}, is not one level in the signal's unit "
                f"({known}). Pass it in that unit, or as a plain number."
            ) from None
    return None if threshold is None else real_number(threshold, "threshold")


def _channel_called(key: str, names: Sequence[str]) -> str:
    """The channel that a key names. A heading's unit may be left out, if that leaves no doubt."""
    fitting = [name for name in names if re.fullmatch(rf"{re.escape(key)}\s*[(\[]\w+[)\]]", name)]
    return fitting[0] if key not in names and len(fitting) == 1 else key


def thresholds_of(threshold: Any, names: Sequence[str]) -> list[Any]:
    """A threshold for each channel; None where the events are to be found without."""
    if isinstance(threshold, Mapping):
        by_name = {_channel_called(as_text(key), names): level for key, level in threshold.items()}
        if unknown := [name for name in by_name if name not in names]:
            raise InputError(
                f"There is a threshold for channel {listing(unknown)}, which is not among those "
                f"read: {listing(names)}."
            )
        return [by_name.get(name) for name in names]
    levels = as_list(threshold)
    if len(levels) not in (1, len(names)):
        raise InputError(
            f"There are {len(levels)} thresholds for {len(names)} channels. Give one for all, one "
            "for each in their order, or some by the channel's name."
        )
    return levels * len(names) if len(levels) == 1 else levels


def _length(selection: Selection, name: str, step: float) -> float | None:
    value = getattr(selection, name)
    if value is None:
        return None
    seconds = isinstance(value, str) and seconds_in_frame(value)
    seconds = seconds or one_time(value, selection.unit, name)
    return real_number(seconds, name, least=0, above=True) / step


def detector_options(selection: Selection, step: float, n_samples: int) -> DetectorOptions:
    """The options for samples `step` seconds apart, as yet without a channel's level."""
    period, min_interval = (_length(selection, name, step) for name in ("period", "min_interval"))
    if period and not _LEAST_PERIOD <= period <= n_samples:
        raise InputError(
            f"A period of {duration(period * step)} cannot show in {duration(n_samples * step)} "
            f"of signal with a sample every {duration(step)}. Check its unit, and the signal's."
        )
    if period and min_interval and min_interval >= period:
        raise InputError("min_interval must be shorter than period, or it would hide beats.")
    return DetectorOptions(
        1 / step, None, _SIGNS[selection.polarity], period, min_interval, selection.timing
    )
