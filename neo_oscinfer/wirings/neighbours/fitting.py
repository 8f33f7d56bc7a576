"""Fit one pull for every link of a tissue, and one pull to the whole."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from neo_oscinfer._support.arrays import Flags
from neo_oscinfer._support.progress import tick
from neo_oscinfer.alignment.groups import centred
from neo_oscinfer.data.deviations import bridged, split_scattered
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.statespace.engines.series import Series
from neo_oscinfer.statespace.fit import Fit, best_of
from neo_oscinfer.statespace.model.relaxation import (
    STRONGEST_RATE,
    SeriesTerm,
    series_number,
    series_variance,
)
from neo_oscinfer.wirings.fitted import Options
from neo_oscinfer.wirings.mean_rhythm import MeanRhythm
from neo_oscinfer.wirings.neighbours.modes import TissueModes
from neo_oscinfer.wirings.neighbours.patches import patches_of
from neo_oscinfer.wirings.series import (
    WANDER_SHOWS,
    first_guess,
    require_enough_spikes,
    restart,
    scale_of,
    with_wander,
)

_PULLS = SeriesTerm(
    series_number("coupling", 0.0, 0.0, STRONGEST_RATE),
    series_number("global_pull", 0.0, 0.0, STRONGEST_RATE),
    series_variance("noise", 1.0, low=1e-4),
    series_number("settled", 0.5, 0.0, 1.0, np.inf),
    series_variance("pace", 0.1),
    series_variance("start", 0.1),
)
_EVENNESS = SeriesTerm(series_number("evenness", 1.0, 0.0, 3.0))
_TILT = SeriesTerm(series_number("tilt", 0.5, 0.0, 3.0))
_EVENNESS_SHOWS = 7.0  # deviance
_SEED = 0
# A pull shows in three spikes in a row, so a lost spike costs more than its own share.
_SPIKES_NEEDED = 2.5


class TissueFit(NamedTuple):
    """`fit` is `plain` or `wandering`.

    The two rivals are conducted waves. Delays add up along a wave's way, so broad patterns vary
    most, as under a local pull; but they last no longer than fine ones. In `memoryless`, none
    outlasts its cycle.
    """

    fit: Fit
    plain: Fit
    wandering: Fit
    memoryless: Fit
    conducted: Fit
    rhythm: MeanRhythm
    lost_share: float

    @property
    def modes(self) -> TissueModes:
        modes: TissueModes = self.fit.likelihood.observations
        return modes

    @property
    def widening(self) -> float:
        """For the information that lost spikes cost, and for the chance in their draws."""
        lost = 1 - (1 - self.lost_share) ** _SPIKES_NEEDED
        return 1 / (1 - lost) + lost / (1 - lost**2)


def _with_drawn_spikes(fit: Fit, is_lost: Flags, rng: np.random.Generator) -> Fit:
    """Draw the lost spikes and refit, in turn, until the first guesses are forgotten."""
    for _ in range(3 + int(20 * is_lost.mean()) if is_lost.any() else 0):
        modes: TissueModes = fit.likelihood.observations
        fit = fit.refit(on=modes.with_draws(is_lost, fit.scaled_values, rng))
    return fit


def _as_wave(fit: Fit, guess: dict[str, float], rival: Fit, **held: float) -> Fit:
    """The rival without a local pull, whose broad patterns are the noisiest."""
    components = (term for term in fit.model.components if term is not _EVENNESS)
    model = fit.model.with_only(*components, _TILT).holding(coupling=0.0, **held)
    return restart(fit, model, rival=rival.deviance, **guess)


def fit_tissue(grid: Grid, links: csr_array, resolution: float, options: Options) -> TissueFit:
    require_enough_spikes(grid)
    common, _, blur = split_scattered(grid.times, grid.restarts)
    scale = scale_of(grid, grid.times - common)
    is_lost = ~grid.present & np.isfinite(common)
    # The fit ignores the delays, and they would take up the digits of single precision.
    lags = np.nan_to_num(bridged(centred(grid.times - common, grid), grid.restarts))
    lags[:, np.isnan(common)] = np.nan
    tick("finding the modes")
    modes = TissueModes(patches_of(links), Series(lags / scale, grid.restarts[None]), scale)

    tick("fitting the pulls")
    guess, degree = first_guess(_PULLS, modes, resolution, options), modes.mean_eigenvalue
    plain = best_of(restart(guess, coupling=x / degree, global_pull=x / 4) for x in (0.03, 0.6))
    rng = np.random.default_rng(_SEED)
    plain = _with_drawn_spikes(plain, is_lost, rng)
    uneven = plain.refit(plain.model.including(_EVENNESS))
    if plain.deviance - uneven.deviance > _EVENNESS_SHOWS:
        plain = _with_drawn_spikes(uneven, is_lost, rng)

    tick("trying a wander")
    fit, wandering = plain, with_wander(plain)
    unevenness = plain.likelihood.observations.unevenness(plain.scaled_values)
    if plain.deviance - wandering.deviance > WANDER_SHOWS * unevenness:
        fit = wandering = _with_drawn_spikes(wandering, is_lost, rng)
        plain = plain.refit(on=fit.likelihood.observations)
    tick("trying a conducted wave")
    memoryless = _as_wave(plain, {}, plain, global_pull=STRONGEST_RATE, settled=1, pace=0, start=0)
    starts = ({"tilt": 0.7, "global_pull": rate, "noise": 0.5} for rate in (0.2, 1.0))
    conducted = best_of(_as_wave(fit, start, fit) for start in starts)
    mean, rate = Grid(common[None], grid.stretches), fit["global_pull"]
    rhythm = MeanRhythm(mean, grid.n_trains, rate, fit["noise"], fit["jitter"], blur)
    return TissueFit(fit, plain, wandering, memoryless, conducted, rhythm, float(is_lost.mean()))
