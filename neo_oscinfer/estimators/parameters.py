"""The parameters of the state-space model, as positions in a vector.

Train i fires its k-th spike at ``clock[k] + delay[i] + deviation[i, k] + jitter``. The clock
advances by the period plus noise, the period drifts, and the deviations relax to zero.
"""

import numpy as np

from neo_oscinfer._support.arrays import Floats

RHO = 0  # the share of a deviation that is left after one cycle, exp(−|c|κ)
NOISE = 1  # the variance that the clock gains in a cycle, aD
KICK = 2  # the variance that each independent direction of the deviations gains in a cycle
JITTER = 3  # the variance of the timing error
DRIFT = 4  # the variance that the period gains in a cycle
PACED = 5  # like KICK, for the trains' mean; zero unless a pacemaker holds the mean to the clock
BEND = 6  # the variance that the period's trend gains in a cycle; zero unless the drift is smooth
N_PARAMETERS = 7

# Just below 1, so that the deviations always have a stationary variance.
MAX_RHO = 1 - 1e-6
# Beyond this, spike times cannot tell one coupling from another.
_STRONGEST_VISIBLE = 3.0


def deviation_share(n_trains: int) -> float:
    """One train's part of a KICK: deviations from a mean of N have N − 1 directions."""
    return 1.0 if n_trains == 1 else 1 - 1 / n_trains


def zeta_squared(parameters: Floats, n_trains: int) -> float:
    """ζ² without the jitter: four times the variance of one train's deviation."""
    stationary = parameters[KICK] / (1 - parameters[RHO] ** 2)
    return float(4 * deviation_share(n_trains) * stationary)


def coupling_of(rho: float) -> float:
    """|c|κ, with the ends of the range of ρ standing for no and for unbounded coupling."""
    if rho >= MAX_RHO:
        return 0.0
    return float(-np.log(rho)) if rho > 0 else np.inf


def kept_share(rho: float) -> float:
    """The share of the variance that enters a deviation in a cycle that is left at its end."""
    rate = float(np.clip(coupling_of(rho), 1 - MAX_RHO, _STRONGEST_VISIBLE))
    return float(-np.expm1(-2 * rate) / (2 * rate))
