"""Fit followers of a recorded drive.

No free common rhythm shows here whether the cells wander, so a wander is always allowed for. One
follower's lag then has a fast part, a slow part and a timing error, which trade against one
another along a flat ridge. The likelihood's peak jumps about on that ridge, so the estimate is the
median of the posterior, which weighs all of it.
"""

import numpy as np
from scipy.special import gammaincinv

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.engines import likelihood_of
from neo_oscinfer.statespace.engines.alike import AlikeLikelihood
from neo_oscinfer.statespace.engines.observations import Observations, period_scale
from neo_oscinfer.statespace.estimates import coupling_from, estimate_of, gain_from, normal_quantile
from neo_oscinfer.statespace.fit import Fit, best_of, fit_from
from neo_oscinfer.statespace.levels import chi_square_limit
from neo_oscinfer.statespace.model.components import Delays, Jitter, TrialDelays
from neo_oscinfer.statespace.model.drive import DrivePull, DriveSteps, FollowerWander, MutualPull
from neo_oscinfer.statespace.model.oscillators import Model
from neo_oscinfer.statespace.optimiser import FINAL, ROUGH
from neo_oscinfer.statespace.sampling import posterior_draws
from neo_oscinfer.wirings.all_to_all.intervals import Profiled, profile_intervals
from neo_oscinfer.wirings.all_to_all.standard import least_jitter_variance

# In SDs of the followers' period. A drive whose intervals vary less is regular.
_LEAST_STEP = 0.05
_LEAST_SCALE = 1e-3  # of the period's SD, for a train that merely copies the drive
# A longer recording leaves one narrow peak, which the profile likelihood describes at less cost.
MOST_SAMPLED_CYCLES = 5000
# A prior that is flat in the gain takes strong pulls to be rare, and shrinks them. So it is about
# flat in the rate, down to this share of a lag, below which spike times tell little apart.
_FAINT_MEMORY = 0.3
# The total variance may be any, and is split by Dirichlet shares. Every split between noise and
# wander is as likely as any other, and the other two terms may well be absent.
_SHARES = {"noise": 1.0, "wander": 1.0, "jitter": 0.5, "trial_delay": 0.5}
_LOG_TOTALS = (-5.0, 3.0)  # of the total, in units of the period's variance
# The drive's memory, then the wander's slowness, and its variance and the jitter's.
_STARTS = ((0.2, 0.7, 0.05, 0.0), (0.6, 0.5, 0.01, 0.05), (0.9, 0.9, 0.0, 0.2))


def _model_of(grid: Grid, scale: float, follows_steps: bool) -> Model:
    model = Model(DrivePull())
    if grid.n_trains > 1:
        model = model.including(MutualPull())
    model = model.including(FollowerWander(grid.n_trains))
    if follows_steps and grid.drive_steps.std() > _LEAST_STEP * scale:
        model = model.including(DriveSteps())
    model = model.including(Delays())
    if grid.n_trials > 1:
        model = model.including(TrialDelays())
    return model.including(Jitter())


def fit_driven(
    grid: Grid, jitter: float | None, least_jitter: float, *, follows_steps: bool = True
) -> Fit:
    """The likelihood's highest peak. The arguments are those of `fit_model`."""
    # Without the steps, the periods still hold the drive's changes, and only the lags do not.
    scale = period_scale(grid if follows_steps else Grid(grid.lags, grid.stretches))
    scale = max(scale, _LEAST_SCALE * period_scale(grid))
    floor, variance = least_jitter_variance(scale, jitter, least_jitter), scale**2
    model = _model_of(grid, scale, follows_steps).bounded(
        jitter=(floor, np.inf if jitter is None else floor)
    )
    likelihood = likelihood_of(model, Observations(grid, scale))
    usual = {"noise": variance / 2, "lag_noise": variance / 2, "trial_delay": variance / 10}
    starts = [
        {
            "drive_memory": memory,
            "slowness": slowness,
            "wander": w * variance,
            "jitter": j * variance,
        }
        for memory, slowness, w, j in _STARTS
    ]
    rough = [fit_from(model, likelihood, usual | start, ROUGH) for start in starts]
    return best_of(rough).refit(tolerance=FINAL)


def _spread(name: str, uniform: Floats) -> Floats:
    """Draws from the prior of a parameter that is no variance, as shares of its range."""
    if name == "drive_memory":
        signed = 2 * uniform - 1
        sizes = _FAINT_MEMORY * ((1 + 1 / _FAINT_MEMORY) ** np.abs(signed) - 1)
        return (1 + np.copysign(sizes, signed)) / 2
    # A wander may last five cycles or five hundred, and the longer times crowd near the top.
    return 1 - uniform**2 if name == "slowness" else uniform


def _draws(fit: Fit) -> dict[str, Floats]:
    """Of each parameter, with variances in seconds squared."""
    likelihood, (lows, highs, _) = fit.likelihood, fit.bounds
    assert isinstance(likelihood, AlikeLikelihood)
    free = [place for place, is_free in enumerate(fit.bounds.is_free) if is_free]
    shapes = {place: _SHARES[name] for place in free if (name := fit.model.names[place]) in _SHARES}

    def variants(cube: Floats) -> Floats:
        values = np.repeat(lows[:, None], cube.shape[1], axis=1)
        rows = dict(zip(free, cube[1:], strict=True))
        parts = {place: gammaincinv(shape, rows[place]) for place, shape in shapes.items()}
        total = np.exp(np.interp(cube[0], (0, 1), _LOG_TOTALS)) / sum(parts.values())
        for place, row in rows.items():
            if place in parts:
                values[place] += total * parts[place]
            else:
                values[place] += _spread(fit.model.names[place], row) * (highs - lows)[place]
        return values

    cube = posterior_draws(lambda cube: likelihood.deviances(variants(cube)), len(free) + 1)
    return dict(zip(fit.model.names, variants(cube) * fit.units[:, None], strict=True))


def _most_memory_if_plain(fit: Fit, confidence_level: float) -> float:
    """The weakest pull that a cell without wander or timing error could have, if such a cell fits.

    A strong pull on a wander explains a slow decay in many ways, and the prior counts them all.
    """
    model = fit.model.holding(wander=0.0, jitter=fit.range_of("jitter")[0])
    plain = fit.refit(model, start={"drive_memory": 0.8, "noise": fit.scale**2})
    if plain.deviance - fit.deviance > chi_square_limit(2, 1 - confidence_level):
        return -np.inf
    return plain.limit("drive_memory", normal_quantile(confidence_level))


def driven_intervals(fit: Fit, confidence_level: float) -> Profiled:
    if fit.grid.n_trains > 1 or fit.grid.n_cycles > MOST_SAMPLED_CYCLES:
        return profile_intervals(fit, confidence_level)
    draws, shares = _draws(fit), [0.5, (1 - confidence_level) / 2, (1 + confidence_level) / 2]

    def summed_up(values: Floats, widening: float = 1.0) -> Estimate:
        figures = np.quantile(values, shares)
        return estimate_of(figures[0] * (figures / figures[0]) ** widening, confidence_level)

    memory = np.quantile(draws["drive_memory"], shares)
    memory[2] = max(memory[2], _most_memory_if_plain(fit, confidence_level))
    pull = coupling_from(memory, confidence_level)
    estimates = {
        "coupling": pull,
        "drive_pull": pull,
        "gain": gain_from(memory, confidence_level),
        "noise": summed_up(draws["noise"], fit.tail_factor),
        "wander": summed_up(np.sqrt(draws["wander"])),
    }
    if fit.is_free("jitter"):
        estimates["jitter"] = summed_up(np.sqrt(draws["jitter"]))
    return Profiled(fit, estimates, is_posterior=True)
