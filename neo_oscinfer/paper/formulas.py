"""Methods I and II of Mori & Kori (doi:10.1073/pnas.2113620119), as printed."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Flags
from neo_oscinfer.errors import InputError

_NO_NOISE = "The formula gives a noise that is not positive."


@dataclass(frozen=True)
class Intensities:
    """The coupling `|c|κ` and the noise aD, per cycle.

    Where the formula has no meaning they are NaN, and `reason` says why (for arrays, why at
    some of those places).
    """

    coupling: Any
    noise: Any
    reason: str | None = None


class Solution(NamedTuple):
    """A formula's result, and where each reason for it to have no meaning applies.

    Outside the formula's range the result is that of the edge at which it left the range.
    """

    coupling: Any
    noise: Any
    objections: dict[str, Flags]

    @property
    def meaningless(self) -> Flags:
        return np.any(np.broadcast_arrays(*self.objections.values()), axis=0)

    def intensities(self, noise_unit: Any = 1.0) -> Intensities:
        return Intensities(
            coupling=np.where(self.meaningless, np.nan, self.coupling)[()],
            noise=np.where(self.meaningless, np.nan, self.noise)[()] * noise_unit,
            reason=next((text for text, where in self.objections.items() if where.any()), None),
        )


@np.errstate(divide="ignore", invalid="ignore")
def solve_one(v1: Any, v2: Any, v3: Any) -> Solution:
    """Method I's solution: Eqs. 7 and 8, written in the covariances of the periods."""
    g1, g2 = (v2 - 2 * v1) / 2, (v3 - 2 * v2 + v1) / 2
    left = np.where(g1 < 0, np.clip(g2 / g1, 0, 1), 1)  # the share of a lag left after a cycle
    noise = np.where(g1 < 0, v1 + 2 * g1 / (1 - left), v1)
    objections = {
        "The period variances are not all known.": ~np.isfinite(v1 + v2 + v3),
        "A long period is not followed by a short one (G_1 is not negative).": g1 >= 0,
        "Periods two cycles apart are not anticorrelated (G_2 is not negative).": g2 >= 0,
        "The periods' anticorrelation does not fade (G_2 is not above G_1).": g2 <= g1,
        _NO_NOISE: noise <= 0,
    }
    return Solution(np.log(1 / left), np.maximum(noise, 0), objections)


@np.errstate(divide="ignore", invalid="ignore")
def solve_two(v1: Any, v2: Any, zeta: Any) -> Solution:
    """Method II's solution: Eqs. 12 and 13."""
    correction = 2 * v1 - v2
    # The share of a lag made up in one cycle.
    recovered = np.minimum(np.sqrt(2 * np.maximum(correction, 0)) / zeta, 1)
    noise = v1 - recovered * zeta**2 / 2
    objections = {
        "The period variances or the lag are not known.": ~np.isfinite(v1 + v2 + zeta),
        "A long period is not followed by a short one (2V_1 − V_2 is not positive), "
        "as when the rate drifts.": correction <= 0,
        "The periods correct more than the lag can explain (2V_1 − V_2 reaches ζ²/2), "
        "as under timing error.": (correction >= zeta**2 / 2) | (zeta <= 0),
        _NO_NOISE: noise <= 0,
    }
    return Solution(-np.log1p(-recovered), np.maximum(noise, 0), objections)


def _magnitudes(values: tuple[Any, ...], powers: tuple[int, ...]) -> tuple[list[Any], Any]:
    """Plain arrays in the unit of the first value, a variance, and that unit."""
    with_units = [isinstance(value, pq.Quantity) for value in values]
    try:
        if not any(with_units):
            return list(np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in values))), 1.0
        if all(with_units):
            unit = values[0].units
            seconds = float(unit.rescale(pq.s**2)) ** 0.5
            pairs = zip(values, powers, strict=True)
            plain = (x.astype(float).rescale(pq.s**n).magnitude / seconds**n for x, n in pairs)
            return list(np.broadcast_arrays(*plain)), unit
    except (TypeError, ValueError) as error:
        raise InputError(
            "The variances must be times squared and ζ a time, all numbers of matching shapes "
            f"({error})."
        ) from error
    raise InputError("Some arguments have a unit and others none. Give all a unit, or none.")


def method_one(v1: Any, v2: Any, v3: Any) -> Intensities:
    """Infer coupling and noise from three period variances of one train: the paper's Method I.

    This is the bare formula. ``infer(..., method="I")`` adds intervals and a verdict.

    Parameters
    ----------
    v1, v2, v3 : float, array_like or Quantity
        The variances of the time that one, two and three cycles take, from `period_variances`.
        Arrays are solved element by element.

    Returns
    -------
    Intensities
        The coupling per cycle, and the noise in the unit of the variances. Where the formulas
        have no meaning both are NaN, and `reason` says why.

    Notes
    -----
    Eqs. 7 and 8 of the paper give the noise aD and the coupling `|c|κ`::

        aD   = (V_1·V_2 + V_1·V_3 − V_1² − V_2²) / (3V_1 − 3V_2 + V_3)
        |c|κ = log((V_2 − 2V_1) / (V_3 − 2V_2 + V_1))

    They have a meaning only where aD > 0 and the `period_covariances` have G_1 < G_2 < 0.

    References
    ----------
    Mori & Kori, PNAS 119(6), 2022, doi:10.1073/pnas.2113620119.

    Examples
    --------
    >>> result = method_one(3.0, 5.0, 6.5)
    >>> print(round(result.coupling, 4), result.noise)
    0.6931 1.0
    """
    values, unit = _magnitudes((v1, v2, v3), (2, 2, 2))
    return solve_one(*values).intensities(unit)


def method_two(v1: Any, v2: Any, zeta: Any) -> Intensities:
    """Infer coupling and noise from two period variances and the lag's SD: the paper's Method II.

    This is the bare formula. ``infer(..., method="II")`` adds intervals and a verdict.

    Parameters
    ----------
    v1, v2 : float, array_like or Quantity
        The variances of the time that one and two cycles take, from `period_variances`. Arrays
        are solved element by element.
    zeta : float, array_like or Quantity
        The SD of the lag between the trains, from `lag_sd`.

    Returns
    -------
    Intensities
        The coupling per cycle, and the noise in the unit of the variances. Where the formulas
        have no meaning both are NaN, and `reason` says why.

    Notes
    -----
    Eqs. 12 and 13 of the paper give the noise aD and the coupling `|c|κ`::

        aD   = V_1 − ζ·sqrt((2V_1 − V_2) / 2)
        |c|κ = −log(1 − sqrt(2(2V_1 − V_2)) / ζ)

    They have a meaning only where aD > 0 and 0 < 2V_1 − V_2 < ζ²/2.

    References
    ----------
    Mori & Kori, PNAS 119(6), 2022, doi:10.1073/pnas.2113620119.

    Examples
    --------
    >>> result = method_two(5.0, 8.0, 4.0)
    >>> print(round(result.coupling, 4), result.noise)
    0.6931 1.0
    """
    values, unit = _magnitudes((v1, v2, zeta), (2, 2, 1))
    return solve_two(*values).intensities(unit)
