"""Check users' arguments and bring their units to seconds."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import fields
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.errors import InputError

TimeUnit: TypeAlias = str | pq.Quantity | None
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

# A train's t_stop lies this share beyond its last spike, or rounding in Elephant would cross it.
STOP_MARGIN = 1e-9

_SPELLINGS = {
    1e-9: "ns nsec nanosecond",
    1e-6: "us µs μs usec microsecond",
    1e-3: "ms msec millisecond",
    1.0: "s sec second",
    60.0: "min minute",
    3600.0: "h hr hour",
    86400.0: "d day",
}
_SECONDS_IN = {word: length for length, words in _SPELLINGS.items() for word in words.split()}
_HERTZ_IN = {"hz": 1.0, "fps": 1.0, "khz": 1e3}
_AMOUNT = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([^\W\d_]+)", re.IGNORECASE)


def seconds_in_word(word: str) -> float | None:
    """The length of a unit given by its name."""
    word = word.strip().lower()
    return _SECONDS_IN.get(word) or (_SECONDS_IN.get(word[:-1]) if word.endswith("s") else None)


def seconds_in_frame(text: str, *, rates_only: bool = False) -> float | None:
    """The length of a sample or frame, given by its rate ("30 kHz") or its interval ("10min")."""
    match = _AMOUNT.fullmatch(text.strip())
    if not match or not 0 < float(match[1]) < np.inf:
        return None
    if hertz := _HERTZ_IN.get(match[2].lower()):
        return 1 / (float(match[1]) * hertz)
    unit = seconds_in_word(match[2])
    return float(match[1]) * unit if unit and not rates_only else None


def is_frame_length(time_unit: TimeUnit) -> bool:
    """Whether it gives a rate or an interval, such as "25Hz", and not a bare unit, such as "ms"."""
    if isinstance(time_unit, str):
        return seconds_in_frame(time_unit) is not None
    return time_unit is not None and not isinstance(time_unit, pq.UnitQuantity)


def _seconds_in_units_of(quantity: pq.Quantity, what: str) -> float:
    if quantity.dimensionality == pq.s.dimensionality:  # rescaling is slow
        return 1.0
    try:
        return float(quantity.units.rescale(pq.s).magnitude)
    except ValueError:
        raise InputError(
            f"{what} is in {quantity.dimensionality}, which is not a time. "
            "Give it a unit of time, such as quantities.s."
        ) from None


def seconds_in(time_unit: TimeUnit) -> float | None:
    """The length of `time_unit` in seconds; None if none was given."""
    if time_unit is None:
        return None
    length = None
    if isinstance(time_unit, str):
        length = seconds_in_word(time_unit) or seconds_in_frame(time_unit)
    elif isinstance(time_unit, pq.Quantity) and time_unit.size == 1:
        is_rate = time_unit.dimensionality.simplified == pq.Hz.dimensionality.simplified
        given = 1 / time_unit if is_rate and time_unit.magnitude else time_unit
        length = given.magnitude.item() * _seconds_in_units_of(given, "time_unit")
    if length is None or not 0 < length < np.inf:
        raise InputError(
            f"'{printable(time_unit)}' is not a unit of time. Use 's', 'ms', 'us', 'min', 'h' or "
            "a positive Quantity; for samples or frames give their rate or their interval, such "
            "as '30kHz' or '10min'."
        )
    return length


def to_seconds(values: Any, unit: float | None, what: str) -> Floats:
    """A float64 copy in seconds. Plain numbers are in `unit`; masked entries are left out."""
    if isinstance(values, np.ma.MaskedArray):
        values = values.data[~np.ma.getmaskarray(values)]
    if isinstance(values, pq.Quantity):
        values, unit = values.magnitude, _seconds_in_units_of(values, what)
    elif isinstance(values, list | tuple) and any(_holds_quantity(value) for value in values):
        parts = [to_seconds(value, unit, what) for value in values]
        return to_seconds([part.tolist() for part in parts], 1.0, what)
    try:
        array = np.asarray(values)
        if array.dtype.kind == "m":
            return array / np.timedelta64(1, "s")
        if array.dtype.kind not in "iufO":
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers. Pass a Quantity or an array.") from None
    if unit is None:
        raise InputError(
            f"{what} has no unit of time, and none is guessed. "
            "Pass a Quantity, or say what the numbers are with time_unit, such as time_unit='ms'."
        )
    return array * unit


def _holds_quantity(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_quantity, value))
    return isinstance(value, pq.Quantity)


def one_time(value: Any, unit: float | None, what: str) -> float:
    seconds = to_seconds(value, unit, what)
    if seconds.size != 1 or np.isnan(seconds).any():
        raise InputError(f"{what} must be a single time, not {printable(value)}.")
    return float(seconds.item())


def whole_number(value: object, what: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(
            f"{what} must be a whole number of at least {least}, not {printable(repr(value))}."
        )
    return int(value)


def real_number(value: object, what: str, *, least: float = -np.inf, above: bool = False) -> float:
    """A finite number that is at least `least`, or with `above` more than that."""
    if isinstance(value, Real) and not isinstance(value, bool):
        given = float(value)
        if np.isfinite(given) and (given > least if above else given >= least):
            return given
    bound = "" if np.isinf(least) else f" {'above' if above else 'of at least'} {least:g}"
    raise InputError(f"{what} must be a finite number{bound}, not {printable(repr(value))}.")


def flag(value: object, what: str) -> bool:
    if not (value is None or (isinstance(value, Integral | np.bool_) and value in (0, 1))):
        raise InputError(f"{what} must be True or False, not {printable(repr(value))}.")
    return bool(value)


def one_of(value: object, choices: Sequence[str], what: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"Unknown {what} {printable(repr(value))}. Choose one of: {listing(choices)}."
        )
    return value


def require_known(options: Iterable[str], *owners: Any) -> None:
    """Refuse a keyword that is a field of none of these dataclasses."""
    known = [field.name for owner in owners for field in fields(owner) if field.repr]
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"Unknown option {listing(unknown)}. The options are: {listing(known)}.")


def generator_from(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            "rng must be a seed (a whole number of at least 0) or a numpy.random.Generator, "
            f"not {printable(repr(rng))}."
        ) from None


def confidence(value: Any) -> float:
    level = real_number(value, "confidence_level")
    if not 0 < level < 1:
        raise InputError("confidence_level must lie between 0 and 1: write 95% as 0.95.")
    return level
