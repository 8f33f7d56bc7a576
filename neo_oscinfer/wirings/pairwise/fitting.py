"""Fit the model in which each oscillator has its own pulls, noise and jitter."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.statespace.engines import likelihood_of
from neo_oscinfer.statespace.engines.observations import Observations
from neo_oscinfer.statespace.fit import Fit, fit_from
from neo_oscinfer.statespace.levels import chi_square_limit
from neo_oscinfer.statespace.model.components import (
    SLOWEST_MEMORY,
    CommonRhythm,
    Drift,
    TrialDelays,
    felt_share,
    kept_share,
)
from neo_oscinfer.statespace.model.drive import FASTEST_WANDER, DriveSteps
from neo_oscinfer.statespace.model.oscillators import Model
from neo_oscinfer.statespace.model.pairwise import (
    Corrections,
    NodeWander,
    OnceACycle,
    OwnJitter,
    PairwiseCoupling,
    SharedNoise,
    drive_pulls,
    every_pull,
    pacemaker_pull,
)
from neo_oscinfer.statespace.model.wander import CommonWander
from neo_oscinfer.wirings.all_to_all.choice import SLOW_CHANGES, Choice
from neo_oscinfer.wirings.fitted import Pacing

_TOLERANCE = 0.01  # a deviance; each step is costly, and this is a tenth of a standard error
_WEAKEST_START, _STRONGEST_START = 1e-3, 1.5  # couplings at which the pulls still show
_PACEMAKER_CHANCE = 0.01
_SLOW_MEMORY = 0.95  # from which the search for a wander begins
_SPREAD = 10  # times the lags' variance, as the prior of a stretch's first lags
# Cells that pull all the time leave no more noise in their lags than they put into their mean.
_UNBALANCED, _WORTH_A_CHANGE = 1.2, 3.84  # a ratio of those, and a deviance


def network_model(
    grid: Grid,
    scale: float,
    laplacians: Mapping[str, Floats],
    kind: type[PairwiseCoupling] = PairwiseCoupling,
) -> Model:
    """All nodes also share a noise and a drifting period. The delays are taken out beforehand."""
    spread = _SPREAD * (np.nan_to_num(mean_of_finite(grid.lags**2)) / scale**2 + 1)
    common = (CommonRhythm(), Drift()) if grid.inputs is None else (SharedNoise(),)
    return Model(kind(laplacians, grid.n_trains, spread), OwnJitter(grid.n_trains), *common)


def _regressed_gains(grid: Grid) -> Floats:
    """From each period's regression on the lags before it, in the order of `every_pull`."""
    lags, periods = grid.earlier(grid.deviations, 1), grid.periods - grid.period
    gains = np.linalg.lstsq(np.nan_to_num(lags.T), np.nan_to_num(periods.T), rcond=1e-6)[0].T
    return gains[~np.eye(grid.n_trains, dtype=bool)]


def fit_network(
    grid: Grid,
    alike: Fit,
    laplacians: Mapping[str, Floats],
    kind: type[PairwiseCoupling] = PairwiseCoupling,
    rival: float = np.inf,
) -> Fit:
    """Start from a fit in which all trains are `alike`, and keep its range of the jitter."""
    model = network_model(grid, alike.scale, laplacians, kind)
    pairwise, jitters = model.component(PairwiseCoupling), model.component(OwnJitter).jitters
    model = model.bounded(**dict.fromkeys(jitters, alike.range_of("jitter")))
    coupling = np.clip(alike["coupling"], _WEAKEST_START, _STRONGEST_START)
    kept = kept_share(np.exp(-coupling)) if kind is PairwiseCoupling else 1.0
    own_noise = alike["lag_noise"] / kept
    if kind is Corrections:
        coupling = 1 - alike["memory"]
    is_paced = len(pairwise.noises) > grid.n_trains
    start = dict.fromkeys(pairwise.pulls, coupling / (1 if is_paced else grid.n_trains))
    start |= dict.fromkeys(pairwise.noises, own_noise + 0.05 * alike.scale**2)
    start |= dict.fromkeys(jitters, alike["jitter"])
    start["noise"] = alike["noise"] / 4
    if is_paced:  # the shared noise moves the pacemaker, and that of its own comes with a lag
        start[pairwise.noises[-1]] = alike["noise"] / 2
    if trial_delay := alike.values.get("trial_delay"):
        model, start["trial_delay"] = model.including(TrialDelays()), trial_delay
    if grid.inputs is None:
        start["drift"] = alike["drift"] + np.sqrt(alike.values.get("trend", 0) * alike["noise"])
    else:
        pull = min(alike["drive_pull"], _STRONGEST_START)
        start |= dict.fromkeys(drive_pulls(grid.n_trains), pull) | {"wander": alike["wander"]}
        model = _driven(model, alike)
    likelihood = likelihood_of(model, Observations(grid, alike.scale))
    if grid.n_trains <= HANDFUL:
        return fit_from(model, likelihood, start, _TOLERANCE, rival=rival)
    # Among many trains each step is costly, and a regression is close to the best gains.
    if kind is Corrections and not is_paced:
        start |= dict(zip(pairwise.pulls, _regressed_gains(grid), strict=True))
    rough = fit_from(model, likelihood, start, tolerance=len(pairwise.pulls))
    if rough.deviance - 2 * rough.promised > rival:
        return rough
    return rough.refit(tolerance=_TOLERANCE * grid.n_trains, rival=rival)


def _driven(model: Model, alike: Fit) -> Model:
    """As for alike followers, a slow wander is always allowed for."""
    least = max(max(alike["drive_memory"], 0) ** 0.5, FASTEST_WANDER)
    model = model.including(NodeWander(np.eye(alike.grid.n_trains)))
    model = model.bounded(wander_memory=(min(least, SLOWEST_MEMORY), SLOWEST_MEMORY))
    if "surprise" in alike.values:
        return model.including(DriveSteps("deviation")).holding(surprise=alike["surprise"])
    return model


def _with_common_wander(network: Fit, alike: Fit) -> Fit:
    """The search starts from the common wander of `alike` trains, or from the mean of their own."""
    known = {"wander": 0.0, "wander_memory": _SLOW_MEMORY} | alike.values
    start = {
        "common_wander": known.get("common_wander", known["wander"] / alike.grid.n_trains),
        "common_wander_memory": known.get("common_wander_memory", known["wander_memory"]),
        "drift": 0.0,
    }
    model = network.model.including(CommonWander())
    shared = network.refit(model, start=start, tolerance=_TOLERANCE)
    return shared if network.deviance - shared.deviance > SLOW_CHANGES else network


def _own_wander_added(network: Fit, alike: Fit) -> Model:
    felt, n_trains = felt_share(alike["memory"]), network.grid.n_trains
    return network.model.including(NodeWander(felt * np.eye(n_trains) + (1 - felt) / n_trains))


def _may_wander(network: Fit, terms: Choice, wandering: Fit | None) -> bool:
    """Whether a wander of the cells' own is worth a fit. `wandering` is that of alike trains."""
    model = _own_wander_added(network, wandering or terms.fit)
    promised = partial(network.score_test, model, wander_memory=_SLOW_MEMORY)
    if network.grid.n_trains <= HANDFUL:  # for so few, a look at the wander costs little
        return wandering is not None or promised() >= SLOW_CHANGES
    if wandering is None or terms.slow_changes < SLOW_CHANGES:
        return False
    # Unequal pulls look like a wander in alike trains, and here a needless fit takes minutes.
    # The score test tells the two apart, unless the wander rules the lag.
    return wandering["coupling"] >= 2 * terms.plain["coupling"] or promised() >= SLOW_CHANGES / 2


def _with_own_wander(network: Fit, terms: Choice, wandering: Fit | None) -> Fit:
    start = {"wander": 0.0, "wander_memory": _SLOW_MEMORY}
    if wandering:
        start = {name: wandering[name] for name in start}
        added = min(wandering["coupling"], _STRONGEST_START) - terms.plain["coupling"]
        if added > 0 and terms.plain["coupling"] > 0:
            pulls = network.model.component(PairwiseCoupling).pulls
            start |= {pull: network[pull] + added / network.grid.n_trains for pull in pulls}
            start["drift"] = 0.0
    model = _own_wander_added(network, wandering or terms.fit)
    wandered = network.refit(model, start=start, tolerance=_TOLERANCE)
    return wandered if network.deviance - wandered.deviance > SLOW_CHANGES else network


def _with_wander(network: Fit, terms: Choice) -> Fit:
    """A wander of the cells' own must beat a common one, which would be taken for it."""
    wandering = next((x for x in (terms.fit, *terms.rivals) if "wander" in x.values), None)
    if is_shared := "common_wander" in terms.fit.values:
        network = _with_common_wander(network, terms.fit)
    if not _may_wander(network, terms, wandering):
        return network
    own = _with_own_wander(network, terms, wandering)
    if is_shared or own is network:
        return own
    shared = _with_common_wander(network, wandering or terms.fit)
    return own if own.deviance < shared.deviance else _with_own_wander(shared, terms, wandering)


def has_gains(network: Fit) -> bool:
    """Whether the fit's pulls are gains, and not rates."""
    return isinstance(network.model.component(PairwiseCoupling), Corrections)


def led_pacing(network: Fit, alike: Fit) -> Pacing:
    """Whether the pulls explain the trains better than a pacemaker that pulls on all alike."""
    kind = Corrections if has_gains(network) else PairwiseCoupling
    paced = fit_network(network.grid, alike, pacemaker_pull(network.grid.n_trains), kind)
    deviance, freedom = paced.deviance - network.deviance, max(network.n_free - paced.n_free, 2)
    is_ruled_out = deviance > chi_square_limit(freedom, _PACEMAKER_CHANCE)
    return Pacing("led" if is_ruled_out else "open", deviance)


def _is_unbalanced(alike: Fit) -> bool:
    own_noise = alike["lag_noise"] / kept_share(alike["memory"])
    return bool(own_noise > _UNBALANCED * alike.grid.n_trains * alike["noise"])


def choose_network(terms: Choice, *, is_strong: bool) -> Fit:
    """A pull for each pair, with those terms of the alike trains' fit that the network needs.

    Where the pull `is_strong`, so that a lag may be gone within a cycle, the gains are fitted.
    So they are where a correction that comes once a cycle explains the data better.
    """
    alike = terms.fit if terms.fit.grid.inputs is not None else terms.plain
    grid, laplacians = alike.grid, every_pull(alike.grid.n_trains)
    if is_driven := grid.inputs is not None:
        laplacians |= drive_pulls(grid.n_trains)
    elif is_strong:
        return _with_wander(fit_network(grid, alike, laplacians, Corrections), terms)
    network = fit_network(grid, alike, laplacians)
    # Among three cells or more, the rates that would give such steps join cells that have no link.
    kind = OnceACycle if is_driven or grid.n_trains == 2 else Corrections
    if is_driven or kind is Corrections or _is_unbalanced(alike):
        stepwise = fit_network(grid, alike, laplacians, kind, rival=network.deviance)
        network = stepwise if network.deviance - stepwise.deviance > _WORTH_A_CHANGE else network
    return network if is_driven else _with_wander(network, terms)
