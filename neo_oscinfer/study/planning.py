"""How long to record."""

from math import ceil, exp, isfinite
from typing import Any

import quantities as pq

from neo_oscinfer._support.arguments import flag, one_of, one_time, real_number, whole_number
from neo_oscinfer.alignment.lengths import MIN_CYCLES
from neo_oscinfer.errors import InputError
from neo_oscinfer.inference.settings import METHODS
from neo_oscinfer.paper.precision import cycles_for
from neo_oscinfer.statespace.model.components import SLOWEST_MEMORY
from neo_oscinfer.statespace.precision import STRONGEST, WEAKEST, Design


def _over_noise(sd: Any, noise: Any, name: str) -> float:
    """The variance of this SD as a multiple of the noise."""
    if not isinstance(sd, pq.Quantity) and noise is None:
        return real_number(0.0 if sd is None else sd, name, least=0) ** 2
    if not isinstance(noise, pq.Quantity):
        raise InputError(
            f"What a {name} costs depends on the noise. Pass noise too, as a Quantity in time "
            f"squared, or give {name} as a plain multiple of the noise's square root."
        )
    real_number(noise.magnitude.max().item(), "noise", least=0, above=True)
    seconds = 0.0 if sd is None else real_number(one_time(sd, None, name), name, least=0)
    return (seconds / one_time(noise**0.5, None, "noise's root")) ** 2


def required_cycles(
    coupling: float,
    *,
    precision: float = 0.1,
    n_trains: int = 2,
    method: str = "likelihood",
    jitter: Any = None,
    noise: Any = None,
    jitter_known: bool = False,
    wander: Any = None,
    wander_memory: float = 20.0,
) -> int:
    """The cycles that it takes to measure a coupling to some precision.

    Parameters
    ----------
    coupling : float
        The `|c|κ` that you expect, per cycle.
    precision : float
        The RMS error wanted, as a share of the coupling. A 95% interval reaches about twice as
        far to either side.
    n_trains : int
        One train is taken to be one of a pair.
    method : {"likelihood", "I", "II"}
        The method that you will use.
    jitter : Quantity or float, optional
        The SD of the timing error. A plain number is a multiple of √aD.
    noise : Quantity, optional
        The aD that you expect; needed only with a `jitter` or `wander` that has a unit.
    jitter_known : bool
        Whether you will pass the jitter to `infer`. With one train you must.
    wander : Quantity or float, optional
        The SD of the slow changes in each cell's own period, as `infer` reports it. A plain
        number is a multiple of √aD.
    wander_memory : float
        The cycles in which such a change fades to 1/e.

    Returns
    -------
    int
        For the likelihood, the length n at which 1/√(n·I) is the error wanted, where I is the
        Fisher information on the coupling in one cycle. It is never under 30.

    Raises
    ------
    InputError
        If no length would do, as when jitter biases Method I or II by more than `precision`.

    Examples
    --------
    >>> round(required_cycles(0.5), -2), round(required_cycles(0.5, method="II"), -2)
    (800, 3100)
    """
    if not WEAKEST <= real_number(coupling, "coupling") <= STRONGEST:
        raise InputError(f"coupling must lie between {WEAKEST} and {STRONGEST} to be measurable.")
    if not 0 < real_number(precision, "precision") < 1:
        raise InputError("precision must lie between 0 and 1: write 10% as 0.1.")
    n_trains, method = whole_number(n_trains, "n_trains", 1), one_of(method, METHODS, "method")
    if n_trains == 1 and method == "II":
        raise InputError("Method II needs the lag between trains. Plan for two, or for Method I.")
    jitter_known = flag(jitter_known, "jitter_known")
    memory = real_number(wander_memory, "wander_memory", least=0, above=True)
    slow = _over_noise(wander, noise, "wander"), min(exp(-1 / memory), SLOWEST_MEMORY)
    design = Design.balanced(coupling, n_trains, _over_noise(jitter, noise, "jitter"), *slow)
    cycles = cycles_for(design, precision, method, jitter_known=jitter_known)
    if not isfinite(cycles):
        remedy = "ask for less" if method == "likelihood" else "use the likelihood"
        raise InputError(
            "No number of cycles gives that precision at this coupling and "
            f"{'wander' if design.wander else 'jitter'}; {remedy}."
        )
    return max(ceil(cycles), MIN_CYCLES)
