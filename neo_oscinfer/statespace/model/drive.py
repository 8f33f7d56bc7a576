"""The terms of the model for followers of a recorded drive. They act on the lags behind it.

    y_i[k]   = Y[k] + L_i[k] + δ_i + jitter          the lag of train i in cycle k
    Y[k+1]   = ρ_d·Y[k] − β·s[k] + w̄[k] + noise      the followers' mean lag
    L_i[k+1] = ρ_d·ρ·L_i[k] + w_i[k] − w̄[k] + noise  how several followers differ

s is how much later than usual the drive's next event comes, and w is the wander of the period.
"""

from typing import ClassVar

import numpy as np

from neo_oscinfer.statespace.model.components import MAX_MEMORY, SLOWEST_MEMORY, coupling_of
from neo_oscinfer.statespace.model.terms import Component, Parameter, Start, State, Terms, Values

_KEPT_OF_A_SUM = 0.95
FASTEST_WANDER = 0.8  # as a memory: however strong the pull, a wander lasts about five cycles


class DrivePull(Component):
    """The mean lag keeps the share `drive_memory`, and gains the variance `noise`."""

    parameters = (
        Parameter("drive_memory", -SLOWEST_MEMORY, MAX_MEMORY, 0.5, False, 1e-3, anchor=1.0),
        Parameter("noise"),
    )
    states = (State("mean lag", Start.STATIONARY, is_seen=True),)
    # One follower's coupling is the drive's pull. Among several, `MutualPull` takes that name.
    derived: ClassVar = dict.fromkeys(("drive_pull", "coupling"), ("drive_memory", coupling_of))

    def write(self, terms: Terms, values: Values) -> None:
        terms.carry("mean lag", "mean lag", values["drive_memory"])
        terms.disturb("mean lag", values["noise"])


class MutualPull(Component):
    """Of what the drive leaves of a lag between its followers, they keep the share `memory`."""

    parameters = (
        Parameter("memory", high=MAX_MEMORY, start=0.8, is_variance=False, size=0.1, anchor=1.0),
        Parameter("lag_noise"),
    )
    states = (State("deviation", Start.STATIONARY, is_own=True, is_seen=True),)
    derived: ClassVar = {"coupling": ("memory", coupling_of)}

    def write(self, terms: Terms, values: Values) -> None:
        terms.carry("deviation", "deviation", values["memory"] * values["drive_memory"])
        terms.disturb("deviation", values["lag_noise"], 0.0)


class DriveSteps(Component):
    """The share `surprise`, β, of an irregular drive's step shows in the next lag of `target`.

    It is 1 where a follower answers in the next cycle, and less where it feels the step coming.
    """

    parameters = (Parameter("surprise", -1.0, 2.0, 1.0, is_variance=False, size=1.0),)
    states = (State("drive step", Start.RECORDED),)

    def __init__(self, target: str = "mean lag") -> None:
        self._target = target

    def write(self, terms: Terms, values: Values) -> None:
        terms.carry(self._target, "drive step", -values["surprise"])


class EarlierSteps(Component):
    """A free response to the step before, and to the fading sum of all earlier ones.

    That sum is the drive's distance from its own regular beat. List this before `DriveSteps`.
    """

    parameters = tuple(
        Parameter(name, -2.0, 2.0, is_variance=False, size=1.0) for name in ("last", "offset")
    )
    states = (State("last step", Start.GIVEN), State("summed steps", Start.GIVEN))

    def write(self, terms: Terms, values: Values) -> None:
        terms.carry("mean lag", "last step", values["last"])
        terms.carry("mean lag", "summed steps", values["offset"])
        terms.carry("last step", "drive step", 1.0)
        terms.carry("summed steps", "drive step", 1.0)
        terms.carry("summed steps", "summed steps", _KEPT_OF_A_SUM)


class FollowerWander(Component):
    """Each follower's period wanders with the variance `wander`, and several share some more.

    It fades at no more than half the rate of the drive's pull, which tells the two apart.
    `slowness` takes its memory from there, or from `fastest`, at 0, towards 1.
    """

    def __init__(self, n_trains: int, fastest: float = FASTEST_WANDER) -> None:
        self._fastest = fastest
        slowness = Parameter("slowness", 0, SLOWEST_MEMORY, 0.5, is_variance=False, anchor=1.0)
        self.parameters = (Parameter("wander"), slowness)
        self.states = (State("mean wander", Start.STATIONARY),)
        if n_trains > 1:
            self.parameters += (Parameter("common_wander"),)
            self.states += (State("own wander", Start.STATIONARY, is_own=True),)

    def write(self, terms: Terms, values: Values) -> None:
        least = np.sqrt(np.maximum(values["drive_memory"], self._fastest**2))
        kept, wander = least + (1 - least) * values["slowness"], values["wander"]
        of_mean = wander / terms.n_trains + values.get("common_wander", 0.0)
        terms.carry("mean lag", "mean wander", 1.0)
        terms.carry("mean wander", "mean wander", kept)
        terms.disturb("mean wander", of_mean * (1 - kept**2))
        if terms.n_trains > 1:
            terms.carry("deviation", "own wander", 1.0)
            terms.carry("own wander", "own wander", kept)
            terms.disturb("own wander", wander * (1 - kept**2), 0.0)
