"""Add to the standard model the terms that the data ask for.

Each term costs precision, so it is taken only on clear evidence. A score test, which takes one
pass over the data, spares most fits where there is none.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from neo_oscinfer.data.moments import autocorrelation
from neo_oscinfer.fitting.fit import Fit, Start
from neo_oscinfer.fitting.optimiser import FINAL, ROUGH
from neo_oscinfer.model.components import SLOWEST_MEMORY, HeldMean, TrialDelays
from neo_oscinfer.model.oscillators import Model
from neo_oscinfer.model.wander import CommonWander, OwnWander

# Deviances. Chance gives a variance the first once in 100, and the second once in 1,000. A term
# whose memory is searched for too gains the third about once in 100.
_LIKELY, _CLEAR, _SLOW_CHANGES = 5.4, 9.6, 7.0
_WORTH_A_FIT = 2.5  # as promised by the score test
_TWO_RATES = 4.0  # the least that a slow part of the lag itself must gain
_WANDER_MEMORIES = (0.4, 0.8, 0.95, 0.993)


class Choice(NamedTuple):
    """`fit` gives the estimates. `plain` is the same without wander, and `standard` adds nothing.

    `rival` is a fit with own wander that the data neither show nor rule out. `slow_changes` is the
    deviance that wander of any kind gains, and `two_rates` the part that only own wander does.
    """

    fit: Fit
    plain: Fit
    standard: Fit
    rival: Fit | None = None
    slow_changes: float = 0.0
    two_rates: float = 0.0


def _best(fit: Fit, model: Model, starts: Iterable[Start]) -> Fit:
    fits = (fit.refit(model, start=start, tolerance=ROUGH) for start in starts)
    return min(fits, key=lambda own: np.nan_to_num(own.deviance, nan=np.inf))


def _better(fit: Fit, other: Fit, price: float) -> Fit:
    return other.refit(tolerance=FINAL) if fit.deviance - other.deviance > price else fit


def _with_trial_delays(fit: Fit) -> Fit:
    model = fit.model.including(TrialDelays())
    if fit.grid.n_trials < 2 or fit.promised_gain(model) < _WORTH_A_FIT:
        return fit
    spread = float(np.nanmean(fit.grid.deviations**2))
    start = {"trial_delay": spread, "memory": 0.5, "lag_noise": fit.scale**2 / 2, "jitter": 0.0}
    return _better(fit, _best(fit, model, [{}, start]), _LIKELY)


def _with_overshoot(fit: Fit) -> Fit:
    """Lags that overshoot are more like those two cycles before than like the last."""
    grid = fit.grid
    first, second = (autocorrelation(grid, grid.deviations, order) for order in (1, 2))
    if not second - first > 2 / np.sqrt(grid.n_cycles):
        return fit
    model, variance = fit.model.bounded(memory=(-SLOWEST_MEMORY, 0.0)), fit.scale**2
    starts = [{"memory": x, "lag_noise": variance / 2, "jitter": 0.0} for x in (-0.3, -0.9)]
    signed = _best(fit, model, starts)
    if first > 0:  # a slow part of the lag hides the overshoot from the standard model
        slow = {"wander": float(np.nanmean(grid.deviations**2)), "wander_memory": 0.95}
        wandering = _best(signed, model.including(OwnWander()), [starts[0] | slow])
        rival = _best(fit, fit.model.including(OwnWander()), [slow | {"memory": 0.3}])
        return signed if rival.deviance - wandering.deviance > _CLEAR else fit
    return _better(fit, signed, _CLEAR)


def _with_held_mean(fit: Fit) -> Fit:
    model, memory = fit.model.including(HeldMean()), float(np.clip(fit["memory"], 0.3, 0.95))
    if fit.promised_gain(model, held_memory=memory) < _WORTH_A_FIT:
        return fit
    held = {"held_noise": fit["noise"] + 0.1 * fit.scale**2, "noise": fit["noise"] / 4}
    starts = [{"held_memory": memory}, held | {"held_memory": max(memory, 0.6), "jitter": 0.0}]
    return _better(fit, _best(fit, model, starts), _CLEAR)


def _with_wander(plain: Fit, standard: Fit) -> Choice:
    """Own wander shows in the lag and in the common rhythm, and common wander in the latter alone.

    The two are fitted side by side, or what is common would be taken for the cells' own.
    """
    tied_model, variance = plain.model.including(OwnWander()), plain.scale**2
    gains = {x: plain.promised_gain(tied_model, wander_memory=x) for x in _WANDER_MEMORIES}
    if max(gains.values()) < _WORTH_A_FIT:
        return Choice(plain, plain, standard)
    memory = max(gains, key=gains.__getitem__)
    quicker = {"memory": min(plain["memory"] ** 2, 0.6) * np.sign(plain["memory"]), "jitter": 0.0}
    quicker |= {"lag_noise": plain["lag_noise"] + 0.1 * variance, "wander": variance / 10}
    quicker |= {"noise": max(plain["noise"] / 2, 0.1 * variance), "drift": 0.0}
    tied = _best(
        plain,
        tied_model,
        [{"wander_memory": memory}, *(quicker | {"wander_memory": x} for x in {memory, 0.95})],
    )
    if (gain := plain.deviance - tied.deviance) < _SLOW_CHANGES:
        return Choice(plain, plain, standard, slow_changes=gain)
    if plain.grid.n_trains == 1:
        return Choice(plain, plain, standard, tied, gain)
    shared = {"common_wander": tied["wander"] / plain.grid.n_trains}
    shared |= {"common_wander_memory": tied["wander_memory"]}
    common_model = plain.model.including(CommonWander())
    common = _best(plain, common_model, [shared, shared | quicker | {"memory": plain["memory"]}])
    both = _best(
        tied,
        tied_model.including(CommonWander()),
        [shared | {"common_wander": 0.0}, common.values | {"wander": 0.0}],
    )
    gains_of = plain.deviance - both.deviance, common.deviance - both.deviance
    if common.deviance - both.deviance > _TWO_RATES:
        return Choice(both.refit(tolerance=FINAL), plain, standard, None, *gains_of)
    alike = both.model.holding(wander_memory=common["common_wander_memory"])
    rival = _best(both, alike, [{}, common.values | {"wander": 0.0}])
    return Choice(common.refit(tolerance=FINAL), plain, standard, rival, *gains_of)


def choose_terms(standard: Fit) -> Choice:
    plain = standard
    if standard.grid.n_trains > 1:
        plain = _with_held_mean(_with_overshoot(_with_trial_delays(standard)))
    return _with_wander(plain, standard)
