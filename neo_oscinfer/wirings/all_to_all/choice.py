"""Add to the standard model the terms that the data ask for.

Each term costs precision, so it is taken only on clear evidence. A score test, which takes one
pass over the data, spares most fits where there is none.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from neo_oscinfer.data.moments import autocorrelation
from neo_oscinfer.statespace.fit import Fit, Start, best_of
from neo_oscinfer.statespace.model.components import (
    SLOWEST_MEMORY,
    HeldCells,
    HeldMean,
    TrailedPacemaker,
    TrialDelays,
    UnevenCorrection,
    UniformCoupling,
)
from neo_oscinfer.statespace.model.oscillators import Model
from neo_oscinfer.statespace.model.wander import CommonWander, OwnWander
from neo_oscinfer.statespace.optimiser import FINAL, ROUGH

# Deviances. Chance gives a variance the first once in 1,000, and a term whose memory is searched
# for too the second about once in 100.
_CLEAR, SLOW_CHANGES = 9.6, 7.0
_HELD_CELLS, _HELD_AT_ALL = 10.0, 1.0  # likewise for two variances; and the mean's least part
_QUICK_CHANGES = 11.0  # a quick wander is all but noise, and costs the noise its meaning
_HINT, _HELD_HINT = 3.5, 5.5  # about once in 15, which is enough to widen an interval
_SLIGHT = 2e-4  # for each lag; a wander that gains less is not taken, however large the recording
_WORTH_A_FIT = 2.5  # as promised by the score test
_TWO_RATES = 3.0  # by which own wander must beat a common one
_CLEAR_SHARE = 0.05  # or by this share of all that it gains, in a long recording
_LED = 6.0  # by which a quick or common wander must beat a leader, which needs two parameters less
_BOTH_KINDS = 7.0  # by which a second wander must beat one of the cells' own
_WANDER_MEMORIES = (0.4, 0.8, 0.95, 0.993)
_HELD_MEMORY, _BRIEF_MEMORY = 0.9, 0.3
_SLOW_LAGS = 0.75  # a memory that a wander could have too


class Choice(NamedTuple):
    """`fit` gives the estimates. `plain` is the same without wander, and `standard` adds nothing.

    `rivals` have other slow terms, and cannot be ruled out. `slow_changes` is the deviance that any
    wander gains. If `ignores_steps`, the response to a drive's changes was taken out of the grid.
    """

    fit: Fit
    plain: Fit
    standard: Fit
    rivals: tuple[Fit, ...] = ()
    slow_changes: float = 0.0
    ignores_steps: bool = False

    def improved_to(self, better: Fit) -> "Choice":
        """The same choice with a better fit of its model, as a profile may meet."""
        plain, standard = (better if x is self.fit else x for x in (self.plain, self.standard))
        return self._replace(fit=better, plain=plain, standard=standard)


def _best(fit: Fit, model: Model, starts: Iterable[Start]) -> Fit:
    return best_of(fit.refit(model, start=start, tolerance=ROUGH) for start in starts)


def _better(fit: Fit, other: Fit, price: float) -> Fit:
    return other.refit(tolerance=FINAL) if fit.deviance - other.deviance > price else fit


def _with_trial_delays(fit: Fit) -> Fit:
    """Delays too slight to be shown still slow the lags, so trials need no evidence for them."""
    if fit.grid.n_trials < 2:
        return fit
    spread = float(np.nanmean(fit.grid.deviations**2))
    start = {"trial_delay": spread, "memory": 0.5, "lag_noise": fit.scale**2 / 2, "jitter": 0.0}
    return _best(fit, fit.model.including(TrialDelays()), [{}, start]).refit(tolerance=FINAL)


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
    uneven = _best(signed, model.replacing(UniformCoupling, UnevenCorrection()), starts)
    return _better(fit, _better(signed, uneven, _HINT).refit(tolerance=FINAL), _CLEAR)


def _with_held_mean(fit: Fit) -> tuple[Fit, Fit | None]:
    """The fit, and a rival. Where the mean leaves a doubt, a like part of the lags settles it."""
    model, cells = fit.model.including(HeldMean()), fit.model.including(HeldCells())
    memory = float(np.clip(fit["memory"], 0.3, 0.95))
    promises = (
        fit.score_test(model, held_memory=memory),
        fit.score_test(cells, held_memory=_HELD_MEMORY) / 2,
    )
    if max(promises) < _WORTH_A_FIT:
        return fit, None
    held = {"held_noise": fit["noise"] + 0.1 * fit.scale**2, "noise": fit["noise"] / 4}
    starts = [{"held_memory": memory}, held | {"held_memory": max(memory, 0.6), "jitter": 0.0}]
    held_mean = _best(fit, model, starts)
    is_shown = (gain := fit.deviance - held_mean.deviance) > _CLEAR
    if is_shown or gain < _HELD_AT_ALL:
        return held_mean.refit(tolerance=FINAL) if is_shown else fit, None
    slow = {"held_memory": _HELD_MEMORY, "memory": fit["memory"] ** 2, "jitter": 0.0}
    slow |= dict.fromkeys(("held_noise", "held_lag_noise"), fit["lag_noise"] / 4)
    held_cells = _best(held_mean, cells, [slow])
    if (gain := fit.deviance - held_cells.deviance) > _HELD_CELLS:
        return held_mean.refit(tolerance=FINAL), None
    if gain < _HELD_HINT:
        return fit, None
    return fit, held_cells.refit(
        cells.holding(held_memory=max(held_cells["held_memory"], _HELD_MEMORY))
    )


def followers_of(fit: Fit, pacemaker: UniformCoupling, **held: float) -> Fit:
    """The rival in which uncoupled trains follow a pacemaker. It has as many parameters."""
    start = {"lag_noise": fit["lag_noise"] + 0.01 * fit["noise"]}  # which must not be zero here
    return fit.rival(fit.model.replacing(UniformCoupling, pacemaker).holding(**held), start, ROUGH)


def _quicker(plain: Fit) -> Start:
    """A start at which a wander has taken over part of the lag, and of the noise."""
    memory, variance = plain["memory"], plain.scale**2
    return {
        "memory": float(np.copysign(min(memory**2, 0.6), memory)),
        "lag_noise": plain["lag_noise"] + 0.1 * variance,
        "noise": max(plain["noise"] / 2, 0.1 * variance),
        "wander": variance / 10,
        "jitter": 0.0,
        "drift": 0.0,
    }


def _own_wander(plain: Fit) -> Fit | None:
    """The fit in which all slow changes are the cells' own, if it is worth making."""
    model = plain.model.including(OwnWander())
    gains = {x: plain.score_test(model, wander_memory=x) for x in _WANDER_MEMORIES}
    memory = max(gains, key=gains.__getitem__)
    starts: list[Start] = [{"wander_memory": memory}] if gains[memory] > _WORTH_A_FIT else []
    # Where a wander rules the lag, the standard model takes its memory for the coupling's, and no
    # small step leads from there to the truth.
    if starts or plain["memory"] > _SLOW_LAGS:
        starts += [{**_quicker(plain), "wander_memory": x} for x in sorted({memory, 0.95})]
    return _best(plain, model, starts) if starts else None


def _on_two_time_scales(of_cells: Fit) -> Fit:
    """Living cells fluctuate on many time scales, and a quick wander hides most coupling."""
    model = of_cells.model.including(OwnWander("quick_wander")).bounded(
        wander_memory=(_SLOW_LAGS, SLOWEST_MEMORY), quick_wander_memory=(0.0, _SLOW_LAGS)
    )
    slower = {"wander_memory": max((1 + of_cells["wander_memory"]) / 2, _HELD_MEMORY)}
    quick = {"quick_wander": of_cells.scale**2 / 10, "quick_wander_memory": _BRIEF_MEMORY}
    starts = [{"quick_wander_memory": _SLOW_LAGS}, slower | quick]
    return _best(of_cells, model, starts)


def _standing(chosen: Fit, *others: Fit | None) -> tuple[Fit, ...]:
    """The other fits that the chosen one does not rule out."""
    limit = chosen.deviance + _TWO_RATES
    standing = (fit for fit in others if fit and fit is not chosen and fit.deviance < limit)
    return tuple(fit.refit(tolerance=FINAL) for fit in standing)


def _with_own_wander(of_cells: Fit, both: Fit) -> tuple[Fit, tuple[Fit, ...]]:
    """The fit and its rivals, where a wander of the cells' own is shown."""
    twofold = _on_two_time_scales(of_cells)
    # The quick part of the cells' own wander shows mainly in the mean, as if it were common.
    # So a common one must explain clearly more, by a share that does not fade with the length.
    lead = max(_TWO_RATES, (of_cells.deviance - both.deviance) / 3)
    richer = twofold if twofold.deviance < both.deviance + lead else both
    best = richer if of_cells.deviance - richer.deviance > _BOTH_KINDS else of_cells
    return best.refit(tolerance=FINAL), _standing(best, twofold, both, of_cells)


def _with_wander(plain: Fit, standard: Fit) -> Choice:
    """Own wander shows in the lag and in the common rhythm, and common wander in the latter alone.

    Each is fitted, and both side by side, or what is common would be taken for the cells' own.
    """
    of_cells = _own_wander(plain)
    if of_cells is None or (gain := plain.deviance - of_cells.deviance) < _HINT:
        return Choice(plain, plain, standard)
    if plain.grid.n_trains == 1:
        return Choice(plain, plain, standard, (of_cells,), gain)
    shared = {
        "common_wander": of_cells["wander"] / 2,
        "common_wander_memory": of_cells["wander_memory"],
    }
    starts = [shared, {**_quicker(plain), **shared, "memory": plain["memory"]}]
    starts.append(shared | {"common_wander_memory": _HELD_MEMORY, "drift": 0.0})
    common = _best(plain, plain.model.including(CommonWander()), starts)
    is_slow = of_cells["wander_memory"] > _SLOW_LAGS
    n_lags = plain.grid.n_cycles * (plain.grid.n_trains - 1)
    if gain < max(SLOW_CHANGES if is_slow else _QUICK_CHANGES, _SLIGHT * n_lags):
        return Choice(plain, plain, standard, _standing(common, of_cells), gain)
    # Beside a common wander, a quick one of their own could trade places with the coupling.
    model = of_cells.model.including(CommonWander()).bounded(
        wander_memory=(_SLOW_LAGS, SLOWEST_MEMORY)
    )
    starts = [shared | {"common_wander": 0.0}, common.values | {"wander": 0.0}]
    both = _best(of_cells, model, starts)
    own = both if of_cells.deviance - both.deviance > _BOTH_KINDS else of_cells
    # A leader gives the common rhythm a memory too, and does no harm to the coupling.
    led = followers_of(plain, TrailedPacemaker())
    not_own = min(common.deviance, led.deviance - (0 if is_slow else _LED - _TWO_RATES))
    if not_own - own.deviance > max(_TWO_RATES, _CLEAR_SHARE * gain):
        best, rivals = _with_own_wander(of_cells, both)
        return Choice(best, plain, standard, rivals, plain.deviance - best.deviance)
    if led.deviance < min(common.deviance + _LED, plain.deviance - _CLEAR):
        return Choice(led.refit(tolerance=FINAL), plain, standard, _standing(led, of_cells), gain)
    common = common.refit(tolerance=FINAL)
    return Choice(common, plain, standard, _standing(common, of_cells, both), gain)


def choose_terms(standard: Fit) -> Choice:
    plain, held_rival = standard, None
    if standard.grid.n_trains > 1:
        plain, held_rival = _with_held_mean(_with_overshoot(_with_trial_delays(standard)))
    choice = _with_wander(plain, standard)
    return choice._replace(rivals=choice.rivals + _standing(choice.fit, held_rival))
