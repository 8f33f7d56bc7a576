"""An estimate with its interval as text, in which a missing bound is never a number."""

from math import ceil, copysign, inf, isfinite, isinf, isnan, log10

from neo_oscinfer._support.text import duration, fine_unit, handy_unit, number
from neo_oscinfer.results.cycles import Cycles
from neo_oscinfer.results.estimate import Estimate

# Where the data set no bound, an interval from the curvature ends at a vast number. An end counts
# as none beyond this many times the estimate, or one: for pure numbers, and for those with a unit.
FARTHEST, _FARTHEST_IN_UNITS = 1e4, 1e7
_MOST_DIGITS = 7
_NEGLIGIBLE = 1e-6  # of the upper end


def percent(level: float) -> str:
    """A confidence level as text, such as "95%"."""
    return f"{100 * level:g}%"


def ends_of(estimate: Estimate, unit: float | None = None) -> tuple[float, float, float]:
    """The value, the lower end and the upper one, infinite where they stand for no bound."""
    value, low, high = (
        float(x) / (unit or 1) for x in (estimate.value, estimate.low, estimate.high)
    )
    if unit is None and abs(value) > FARTHEST:
        value = copysign(inf, value)
    size = max(abs(value), 1) if isfinite(value) else 1
    reach = size * (FARTHEST if unit is None else _FARTHEST_IN_UNITS)
    high = inf if high > reach else high
    least = _NEGLIGIBLE * (high if isfinite(high) else 1)
    value, low = (0.0 if 0 < x < least else x for x in (value, low))
    return value, -inf if low < -reach else low, high


def _limits(low: float, high: float) -> str:
    if isnan(low) or isnan(high):
        return "no interval"
    if isinf(high):
        return f"at least {number(low)}" if low > 0 else "not bounded"
    return f"at most {number(high)}" if isinf(low) else f"{number(low)} to {number(high)}"


def with_interval(estimate: Estimate, unit: float | None = None, symbol: str = "") -> str:
    """The estimate as text: "0.57 (0.51 to 0.63)", or "at least 2.1" for only a bound.

    Without a `unit`, the estimate is a pure number.
    """
    value, low, high = ends_of(estimate, unit)
    if isfinite(value):
        return f"{number(value)}{symbol} ({_limits(low, high)})"
    if isinf(value) and low > 0:
        return _limits(low, inf) + symbol
    if isnan(value) and (low > 0 or isfinite(high)):
        return (f"at most {number(high)}" if isfinite(high) else _limits(low, high)) + symbol
    return "not bounded" if isinf(value) or isinf(high) else "–"


def precise_text(estimate: Estimate, unit: float = 1.0, symbol: str = "") -> str:
    """The estimate as text, with enough digits to tell the ends of a narrow interval apart."""
    value, low, high = ends_of(estimate, unit)
    if not (0 < high - low < abs(value)):
        return with_interval(estimate, unit, symbol)
    digits = min(max(ceil(log10(abs(value) / (high - low))) + 1, 3), _MOST_DIGITS)
    return f"{number(value, digits)}{symbol} ({number(low, digits)} to {number(high, digits)})"


def ratio_ends(ratio: Estimate) -> tuple[float, float, float]:
    """The value and the ends as `ends_of` gives them, but zero where they are next to it."""
    value, low, high = (0.0 if x < 1 / FARTHEST else x for x in ends_of(ratio))
    return value, low, high


def ratio_text(ratio: Estimate) -> str:
    """A ratio as text, in which a lower end of zero is no bound either."""
    value, low, high = ratio_ends(ratio)
    if not isfinite(value):
        return with_interval(ratio)
    limits = _limits(low or -inf, max(high, 1 / FARTHEST))
    return f"{number(value)} ({limits})" if value else limits


def time_text(estimate: Estimate, cycles: Cycles) -> str:
    """A time that is small beside the period, as text with its interval."""
    length, symbol = fine_unit(float(cycles.period))
    return with_interval(estimate, length, f" {symbol}")


def noise_text(estimate: Estimate, cycles: Cycles) -> str:
    """A variance per cycle, as text with its interval."""
    length, symbol = fine_unit(float(cycles.period))
    return with_interval(estimate, length**2, f" {symbol}² per cycle")


def small_time(seconds: float, cycles: Cycles) -> str:
    """A time that is small beside the period, as text."""
    return duration(seconds, fine_unit(float(cycles.period)))


def clock_unit(span: float) -> tuple[float, str]:
    """The unit in which to tell the times within so many seconds: its length, and its symbol."""
    for length, symbol, fewest in ((86_400.0, "d", 4), (3600.0, "h", 2), (60.0, "min", 10)):
        if span >= fewest * length:
            return length, symbol
    return handy_unit(span / 4)
