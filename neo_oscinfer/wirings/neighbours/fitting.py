"""Fit one pull for every link of a tissue, and one pull to the whole.

    du = [−κ·L·u − g·(u − ū) + pace] dk + noise

L is the Laplacian of the links. Each of its eigenvectors is a mode that relaxes on its own, at the
rate κ·μ + g for the eigenvalue μ. So the modes are independent series of `model.relaxation`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer._support.progress import tick
from neo_oscinfer.data.deviations import bridged, common_of_scattered
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.statespace.engines.conditional import redrawn
from neo_oscinfer.statespace.engines.series import Series, filtered, innovations
from neo_oscinfer.statespace.model.relaxation import (
    coefficients,
    kept_noise,
    kept_pace,
    settled_step,
)
from neo_oscinfer.wirings.common_rhythm import CommonRhythm
from neo_oscinfer.wirings.series import (
    OWN_TERMS,
    RATE,
    STRONGEST,
    WANDER_SHOWS,
    Range,
    SeriesFit,
    Terms,
    Values,
    best_of,
    scale_of,
    with_timing_error,
    with_wander,
)

_RANGES = OWN_TERMS | {
    "coupling": RATE._replace(size=0.03),
    "global_pull": RATE,
    "settled": Range(0.0, 1.0),
    "pace": Range(),
    "start": Range(),
    "evenness": Range(0.0, 3.0, 0.5),
    "tilt": Range(0.0, 3.0, 0.5),
}
_EVENNESS_SHOWS = 7.0  # deviance
_SEED = 0
# A pull shows in three spikes in a row, so a lost spike costs more than its own share.
_SPIKES_NEEDED = 2.5


@dataclass(frozen=True)
class TissueModes:
    """The likelihood. `lags` is cells × cycles, in units of `scale` seconds."""

    eigenvalues: Floats
    modes: Floats
    lags: Series
    series: Series
    scale: float

    @classmethod
    def of(cls, links: Flags, lags: Series, scale: float) -> "TissueModes":
        laplacian = np.diag(links.sum(axis=1)) - links
        # The constant puts the cells' mean first, even where the tissue has several pieces.
        eigenvalues, modes = np.linalg.eigh(laplacian - 1 / len(links))
        own = cls(
            np.maximum(eigenvalues[1:], 0), np.ascontiguousarray(modes[:, 1:]), lags, lags, scale
        )
        return own.on(lags.values)

    def on(self, lags: Floats) -> "TissueModes":
        fresh = self.lags.fresh
        return replace(self, lags=Series(lags, fresh), series=Series(self.modes.T @ lags, fresh))

    def coefficients(self, values: Values) -> Floats:
        rates = self.eigenvalues[:, None] * values["coupling"] + values["global_pull"]
        # Noise that comes late in the cycle meets less of the pull than noise that comes evenly.
        noises = values["noise"] * kept_noise(rates) ** values.get("evenness", 1.0)
        if "tilt" in values:
            sizes = np.maximum(self.eigenvalues, self.eigenvalues[self.eigenvalues > 1e-9].min())
            noises = noises * (sizes.mean() / sizes[:, None]) ** values["tilt"]
        first_steps = values["settled"] * settled_step(rates, noises)
        first_steps = (
            first_steps + (values["pace"] + values["start"] * rates**2) * kept_pace(rates) ** 2
        )
        return coefficients(
            rates,
            noises,
            values["jitter"],
            first_steps,
            wander=values.get("wander", 0.0),
            wander_memory=values.get("wander_memory", 0.0),
        )

    def __call__(self, values: Values) -> Terms:
        sums = filtered(self.series, self.coefficients(values))
        of_variances, of_errors = sums.information.sum(axis=0)
        return Terms(sums.log_variances + sums.squares, of_variances + 2 * of_errors)

    def global_evidence(self, contrast: Floats, values: Values) -> float:
        """The deviance that the global pull gains in one pattern of lags that no link feels."""
        mode = contrast[:, None] / np.linalg.norm(contrast)
        own = replace(self, eigenvalues=np.zeros(1), modes=mode).on(self.lags.values)
        pulled, free = own({**values, "global_pull": np.array([values["global_pull"], 0])})[0][0]
        return float(free - pulled)

    def unevenness(self, values: Values) -> float:
        """Where some cells are much noisier than others, those few decide, by this factor."""
        errors = self.innovations(values)
        errors = self.modes @ errors[:, np.isfinite(errors[0])]
        variances = np.mean(errors**2, axis=1) / np.mean(errors**2)
        return max(float(np.mean(variances**2)) / (1 + 2 / errors.shape[1]), 1)

    def innovations(self, values: Values) -> Floats:
        """Modes × cycles."""
        return innovations(self.series, self.coefficients(values))


class TissueFit(NamedTuple):
    """`fit` is `plain` or `wandering`.

    The two rivals are conducted waves. Delays add up along a wave's way, so broad patterns vary
    most, as under a local pull; but they last no longer than fine ones. In `memoryless`, none
    outlasts its cycle.
    """

    modes: TissueModes
    fit: SeriesFit
    plain: SeriesFit
    wandering: SeriesFit
    memoryless: SeriesFit
    conducted: SeriesFit
    rhythm: CommonRhythm
    lost_share: float

    @property
    def widening(self) -> float:
        """For the information that lost spikes cost, and for the chance in their draws."""
        lost = 1 - (1 - self.lost_share) ** _SPIKES_NEEDED
        return 1 / (1 - lost) + lost / (1 - lost**2)


def _with_drawn_spikes(
    fit: SeriesFit, own: TissueModes, is_lost: Flags, rng: np.random.Generator
) -> tuple[SeriesFit, TissueModes]:
    """Draw the lost spikes and refit, in turn, until the first guesses are forgotten."""
    for _ in range(3 + int(20 * is_lost.mean()) if is_lost.any() else 0):
        own = own.on(redrawn(own.lags, is_lost, own.modes, own.coefficients(fit.values), rng))
        fit = replace(fit, terms=own).fitted()
    return fit, own


def fit_tissue(
    grid: Grid, links: Flags, resolution: float, jitter: float | None
) -> TissueFit | None:
    """None if the lags never change."""
    common = common_of_scattered(grid.times, grid.restarts)
    if not (scale := scale_of(grid, grid.times - common)):
        return None
    is_lost = ~grid.present & np.isfinite(common)
    lags = np.nan_to_num(bridged(grid.times - common, grid.restarts)) + 0 * common
    tick("finding the modes")
    own = TissueModes.of(links, Series(lags / scale, grid.restarts[None]), scale)

    tick("fitting the pulls")
    values = {"noise": 1.0, "settled": 0.5, "pace": 0.1, "start": 0.1}
    start = SeriesFit(own, _RANGES, {}, ()).freeing(coupling=0.0, global_pull=0.0, **values)
    start = with_timing_error(start, jitter, resolution, scale)
    starts = [
        start.starting_at(coupling=rate / own.eigenvalues.mean(), global_pull=rate / 4)
        for rate in (0.03, 0.6)
    ]
    rng = np.random.default_rng(_SEED)
    plain, own = _with_drawn_spikes(best_of(starts), own, is_lost, rng)
    uneven = plain.freeing(evenness=1.0).fitted()
    if plain.deviance - uneven.deviance > _EVENNESS_SHOWS:
        plain, own = _with_drawn_spikes(uneven, own, is_lost, rng)

    tick("trying a wander")
    fit, wandering = plain, best_of(with_wander(plain))
    if plain.deviance - wandering.deviance > WANDER_SHOWS * own.unevenness(plain.values):
        fit, own = _with_drawn_spikes(wandering, own, is_lost, rng)
        plain, wandering = replace(plain, terms=own).fitted(), fit
    quickest = {
        "coupling": 0.0,
        "global_pull": STRONGEST,
        "settled": 1.0,
        "pace": 0.0,
        "start": 0.0,
    }
    memoryless = plain.holding(**quickest, evenness=1.0).freeing(tilt=0.5).fitted(plain.deviance)
    alike = fit.holding(coupling=0.0, evenness=1.0).freeing(tilt=0.7)
    starts = [alike.starting_at(global_pull=rate, noise=0.5) for rate in (0.2, 1.0)]
    rivals = plain, wandering, memoryless, best_of(starts, fit.deviance)
    variances = (fit[name] * scale**2 for name in ("noise", "jitter"))
    mean = Grid(common[None], grid.stretches)
    rhythm = CommonRhythm(mean, grid.n_trains, fit["global_pull"], *variances)
    return TissueFit(own, fit, *rivals, rhythm, float(is_lost.mean()))
