"""The terms of the model for trains that are all alike.

t_i[k]   = M[k] + δ_i + L_i[k] + jitter      the spike of train i in cycle k
L_i[k+1] = ρ·L_i[k] + noise                  its deviation from the common rhythm
M[k+1]   = M[k] + τ[k] + noise               the common rhythm, and its period τ
"""

from typing import Any, ClassVar

import numpy as np

from neo_oscinfer.statespace.model.terms import Component, Parameter, Start, State, Terms, Values

# Just below 1, so that the deviations always have a stationary variance.
MAX_MEMORY = 1 - 1e-6
# For the further memories, and with a minus sign for lags that overshoot. Beyond it, a term is as
# good as constant in any recording.
SLOWEST_MEMORY = 0.999
# Below this memory under 5% of a lag outlasts its cycle, and spike times cannot tell more.
_LEAST_VISIBLE = np.exp(-3.0)


def coupling_of(memory: float) -> float:
    """|c|κ = −ln |ρ|. The greatest ρ stands for no coupling, and 0 for an unbounded one."""
    if memory >= MAX_MEMORY:
        return 0.0
    return float(-np.log(abs(memory))) if memory else np.inf


def _share_left(memory: Any, n_decays: int) -> Any:
    """The mean over a cycle of a decay at `n_decays` times the coupling's rate."""
    exponent = n_decays * np.log(np.minimum(np.maximum(memory, _LEAST_VISIBLE), MAX_MEMORY))
    return np.where(np.less(memory, 0), 1.0, np.expm1(exponent) / exponent)


def kept_share(memory: Any) -> Any:
    """The share of the variance entering a deviation during a cycle that is left at its end.

    It is (1 − ρ²) / (2·|c|κ), from the integral of the decay over the cycle. Only a correction
    that comes once a cycle can overshoot, and that leaves all of it.
    """
    return _share_left(memory, 2)


def felt_share(memory: Any) -> Any:
    """Likewise for a steady push during the cycle: (1 − ρ) / |c|κ."""
    return _share_left(memory, 1)


def deviation_share(n_trains: int) -> float:
    """One train's part of the lag noise: deviations from a mean of N have N − 1 directions."""
    return 1.0 if n_trains == 1 else 1 - 1 / n_trains


class CommonRhythm(Component):
    """A clock that advances by its period in each cycle, and gains the variance `noise`, aD."""

    parameters = (Parameter("noise"),)
    states = (State("clock", Start.UNKNOWN, is_seen=True), State("period", Start.UNKNOWN))

    def write(self, terms: Terms, values: Values) -> None:
        terms.carry("clock", "clock", 1.0)
        terms.carry("clock", "period", 1.0)
        terms.carry("period", "period", 1.0)
        terms.disturb("clock", values["noise"])


class Drift(Component):
    """The period walks at random, and gains the variance `drift` in each cycle."""

    parameters = (Parameter("drift", size=0.1, n_sums=1),)

    def write(self, terms: Terms, values: Values) -> None:
        terms.disturb("period", values["drift"])


class Trend(Component):
    """The period has a slope, which walks at random and gains the variance `trend`."""

    parameters = (Parameter("trend", size=0.1, n_sums=2),)
    states = (State("slope", Start.GIVEN),)

    def write(self, terms: Terms, values: Values) -> None:
        terms.carry("period", "slope", 1.0)
        terms.carry("slope", "slope", 1.0)
        terms.disturb("slope", values["trend"])
        terms.begin("slope", values["trend"] * terms.n_cycles)  # as large as it ever grows


class UniformCoupling(Component):
    """Each train's deviation keeps the share `memory`, ρ, and gains the variance `lag_noise`.

    The trains pull on one another, so their deviations sum to zero and nothing holds their mean.
    """

    parameters = (
        Parameter("memory", high=MAX_MEMORY, is_variance=False, size=1e-3, anchor=1.0),
        Parameter("lag_noise"),
    )
    states = (State("deviation", Start.STATIONARY, is_own=True, is_seen=True),)
    derived: ClassVar = {"coupling": ("memory", coupling_of)}

    def write(self, terms: Terms, values: Values) -> None:
        lag_noise, n_trains = values["lag_noise"], terms.n_trains
        terms.carry("deviation", "deviation", values["memory"])
        # One train's partner is unseen, so its whole deviation is in the mean.
        of_mean = lag_noise if n_trains == 1 else self.held_noise(values, n_trains) / n_trains
        terms.disturb("deviation", lag_noise, of_mean)

    def held_noise(self, values: Any, n_trains: int) -> Any:
        """Like `lag_noise`, for the part of the trains' mean that relaxes as their lags do."""
        return 0.0


class RigidPacemaker(UniformCoupling):
    """Uncoupled followers of a pacemaker, each of whose steps moves them at once."""

    def held_noise(self, values: Any, n_trains: int) -> Any:
        return values["lag_noise"]


class TrailedPacemaker(UniformCoupling):
    """Uncoupled followers, which make up the pacemaker's steps as fast as their own lags fade."""

    def held_noise(self, values: Any, n_trains: int) -> Any:
        return values["lag_noise"] - n_trains * values["noise"] * kept_share(values["memory"])


class UnevenCorrection(UniformCoupling):
    """Where one cell overcorrects more than the other, their mean swings along with the lag."""

    parameters = (  # type: ignore[assignment]
        *UniformCoupling.parameters,
        Parameter("mean_swing", high=1.0, start=0.2, is_variance=False, size=1.0),
    )

    def held_noise(self, values: Any, n_trains: int) -> Any:
        return values["mean_swing"] * values["lag_noise"]


class HeldMean(Component):
    """A part of the trains' mean that relaxes: it keeps `held_memory` and gains `held_noise`.

    Unrecorded neighbours, a pacemaker and adaptation all hold the mean back in this way. With the
    term, the coupling is read from the lags alone.
    """

    parameters = (
        Parameter("held_noise"),
        Parameter("held_memory", high=SLOWEST_MEMORY, start=0.6, is_variance=False, anchor=1.0),
    )
    states = (State("held mean", Start.STATIONARY, is_seen=True),)

    def write(self, terms: Terms, values: Values) -> None:
        terms.carry("held mean", "held mean", values["held_memory"])
        terms.disturb("held mean", values["held_noise"])


class HeldCells(HeldMean):
    """Neighbours and adaptation give the lags such a part too, which gains `held_lag_noise`."""

    parameters = (*HeldMean.parameters, Parameter("held_lag_noise"))  # type: ignore[assignment]
    states = (State("held mean", Start.STATIONARY, is_own=True, is_seen=True),)

    def write(self, terms: Terms, values: Values) -> None:
        terms.carry("held mean", "held mean", values["held_memory"])
        terms.disturb("held mean", values["held_lag_noise"], values["held_noise"])


class Delays(Component):
    """Each train has a constant offset δ, which is the same in every stretch."""

    states = (State("delay", Start.KEPT, is_own=True, is_seen=True),)

    def write(self, terms: Terms, values: Values) -> None:
        terms.carry("delay", "delay", 1.0)


class TrialDelays(Component):
    """In each stretch, each train's offset differs from its usual one by the variance given."""

    parameters = (Parameter("trial_delay"),)
    states = (State("trial delay", Start.GIVEN, is_own=True, is_seen=True),)

    def write(self, terms: Terms, values: Values) -> None:
        terms.carry("trial delay", "trial delay", 1.0)
        terms.begin("trial delay", values["trial_delay"])


class Jitter(Component):
    """Each spike is timed with an independent error of the variance `jitter`."""

    parameters = (Parameter("jitter"),)

    def write(self, terms: Terms, values: Values) -> None:
        terms.blur(values["jitter"])
