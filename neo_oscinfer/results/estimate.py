"""A number with its uncertainty."""

from dataclasses import dataclass, fields
from math import nan
from typing import Any


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error and confidence interval: floats, or Quantities.

    Where the data give only a bound, `high` is infinite or `low` is 0. The interval covers
    sampling error and the rival explanations that were tried, not a model that is wrong otherwise.
    """

    value: Any
    standard_error: Any
    low: Any
    high: Any

    def __getitem__(self, index: Any) -> "Estimate":
        """One element of an estimate of arrays."""
        return Estimate(*(getattr(self, field.name)[index] for field in fields(self)))


NO_ESTIMATE = Estimate(nan, nan, nan, nan)


def with_unit(estimate: Estimate, unit: Any) -> Estimate:
    """Inside the package, an estimate holds plain numbers in powers of seconds."""
    return Estimate(*(getattr(estimate, field.name) * unit for field in fields(estimate)))


def columns_of(name: str, estimate: Estimate) -> dict[str, Any]:
    """The three columns that an estimate has in a table."""
    value, low, high = map(float, (estimate.value, estimate.low, estimate.high))
    return {name: value, f"{name}_low": low, f"{name}_high": high}
