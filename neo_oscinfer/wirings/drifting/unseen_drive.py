"""A rhythm that was not recorded, and that feigns a pull by acting on several cells.

Such a drive leaves a line in the spectrum of the cells' intervals. Its phase is followed from those
intervals, as if the cells did not pull at all. If that foretells what their lags do not, the drive
is taken in as one more partner.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import uniform_filter1d
from scipy.special import chdtrc

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.compiled import kernel
from neo_oscinfer._support.progress import tick
from neo_oscinfer.statespace.levels import chi_square_limit
from neo_oscinfer.wirings.drifting.fitting import CellFits
from neo_oscinfer.wirings.drifting.regression import Regression, regression_of

_BAND = 0.7, 1.4  # of the slowest and the fastest cell's rate
_SAMPLES_A_CYCLE, _PADDING = 8, 4
_LONGEST_SILENCE = 1000  # cycles; the phase of a drive is not followed across a longer one
_WIDEST_LINE = 0.06  # of the rate: that of a drive whose period has a CV of 10%
_BY_CHANCE = 0.002  # for each width, if the frequencies that are tried were independent
_N_PHASES, _N_ROUNDS = 32, 3
_WIDTHS = 0.1, 0.4, 1.6  # that are tried for the drive's line, as shares of the one that was seen
_FALSE_DRIVE = 0.003  # a chance


class Line(NamedTuple):
    """In Hz. `responses` has the complex amplitude of its effect on each cell, in SDs."""

    frequency: float
    width: float
    responses: np.ndarray


class UnseenDrive(NamedTuple):
    """`fits` allow for it. `evidence` is χ² for its effect on the cells."""

    period: float
    fits: CellFits
    evidence: float

    @property
    def is_shown(self) -> bool:
        return self.evidence > chi_square_limit(2 * len(self.fits.cells), _FALSE_DRIVE)


def _clocks(fits: Sequence[Regression], period: float) -> list[Floats]:
    """The starts of each cell's intervals, from zero and with long silences cut short."""
    every = np.sort(np.concatenate([fit.starts for fit in fits]))
    gaps = np.diff(every, prepend=every[0])
    times = np.cumsum(np.where(gaps > _LONGEST_SILENCE * period, period, gaps))
    return [times[np.searchsorted(every, fit.starts)] for fit in fits]


def _line_in(fits: Sequence[Regression], clocks: Sequence[Floats]) -> Line | None:
    """The line of any width that is least likely to be chance, if it is unlikely at all."""
    rates = [1 / fit.mean_period for fit in fits]
    step, span = 1 / (_SAMPLES_A_CYCLE * max(rates)), max(clock[-1] for clock in clocks)
    size = next_fast_len(int(_PADDING * (span / step + 2)), real=True)
    frequencies = np.arange(size // 2 + 1) / (size * step)
    in_band = (frequencies > _BAND[0] * min(rates)) & (frequencies < _BAND[1] * max(rates))
    spectra = []
    for fit, clock in zip(fits, clocks, strict=True):
        errors = fit.innovations / np.sqrt(fit.variance * len(clock))
        spectra.append(rfft(np.bincount(np.rint(clock / step).astype(int), errors), size)[in_band])
    power, n_lines = (np.abs(spectra) ** 2).sum(axis=0), in_band.sum() / _PADDING
    # Where the recording has gaps, neighbouring frequencies are not independent.
    filled = min(max(len(fit.starts) * fit.mean_period for fit in fits) / span, 1)
    tried = []
    for power_of_two in range(int(np.log2(max(_WIDEST_LINE * min(rates) * span, 1))) + 1):
        width = 1 << power_of_two
        means, n_free = uniform_filter1d(power, _PADDING * (width - 1) + 1), max(width * filled, 1)
        chance = chdtrc(2 * n_free * len(fits), 2 * n_free * means.max()) * n_lines / width
        # The chance of a very clear line is rounded to zero, and its excess then decides.
        tried.append((chance, -n_free * (means.max() - len(fits)), width, int(means.argmax())))
    chance, _, width, place = min(tried)
    if chance > _BY_CHANCE:
        return None
    reach = _PADDING * (width - 1) // 2
    near = np.array(spectra)[:, max(place - reach, 0) : place + reach + 1]
    sizes, directions = np.linalg.eigh(near @ near.conj().T / near.shape[1])
    counts = np.array([len(clock) for clock in clocks])
    responses = 2 * directions[:, -1] * np.sqrt(max(sizes[-1] - 1, 0.1) * width / counts)
    return Line(float(frequencies[in_band][place]), width / span, responses)


@kernel
def _followed(errors: Floats, responses: np.ndarray, spreads: Floats) -> np.ndarray:
    """The mean of exp(i·phase) after each error, by a hidden Markov filter.

    An error's mean is the real part of its response times exp(i·phase). Before each, the phase
    diffuses by its entry of `spreads`, in radians squared.
    """
    waves = np.exp(2j * np.pi * np.arange(_N_PHASES) / _N_PHASES)
    chances, means = np.full(_N_PHASES, 1 / _N_PHASES), np.zeros(len(errors) + 1, np.complex128)
    for k in range(len(errors)):
        flow = min(spreads[k], 10.0) / 2 / (2 * np.pi / _N_PHASES) ** 2
        n_steps = int(3 * flow) + 1
        for _ in range(n_steps):
            first, before = chances[0], chances[-1]
            for place in range(_N_PHASES):
                here = chances[place]
                after = chances[place + 1] if place + 1 < _N_PHASES else first
                chances[place] += flow / n_steps * (before - 2 * here + after)
                before = here
        total = 0.0
        for place in range(_N_PHASES):
            misfit = errors[k] - (responses[k] * waves[place]).real
            chances[place] *= np.exp(-min(misfit**2 / 2, 30.0))
            total += chances[place]
        for place in range(_N_PHASES):
            chances[place] /= total
            means[k + 1] += chances[place] * waves[place]
    return means


def _waves(
    fits: Sequence[Regression], clocks: Sequence[Floats], line: Line, width: float
) -> tuple[float, list[Floats]]:
    """The deviance with the drive, and its foretold cosine and sine at each cell's intervals.

    The drive's phase is found from the cells' responses, and those from the phase, in turn.
    """
    # An interval tells of the drive only once it has ended.
    ends = np.concatenate([fit.ends - fit.starts + x for fit, x in zip(fits, clocks, strict=True)])
    order = np.argsort(ends)
    spreads = 2 * np.pi * width * np.diff(ends[order], prepend=0.0)
    known = [np.searchsorted(ends[order], clock + 1e-6 * fits[0].mean_period) for clock in clocks]
    carriers = [np.exp(2j * np.pi * line.frequency * clock) for clock in clocks]
    errors = [fit.innovations / fit.variance**0.5 for fit in fits]
    responses = list(line.responses)
    for _ in range(_N_ROUNDS):
        tick()
        each = [response * carrier for response, carrier in zip(responses, carriers, strict=True)]
        means = _followed(np.concatenate(errors)[order], np.concatenate(each)[order], spreads)
        deviance, waves = 0.0, []
        for cell, fit in enumerate(fits):
            wave = means[known[cell]] * carriers[cell]
            waves.append(np.column_stack([wave.real, -wave.imag]))
            terms = np.column_stack([waves[cell], fit.regressors])
            cosine, sine, period = np.linalg.lstsq(terms, fit.lengths)[0]
            left = fit.lengths - period * fit.regressors[:, 0]
            sd = max((left - waves[cell] @ [cosine, sine]).std(), 1e-9 * period)
            responses[cell], errors[cell] = complex(cosine, sine) / sd, left / sd
            deviance += 2 * len(left) * np.log(sd)
    return deviance, waves


def unseen_drive(fits: CellFits) -> UnseenDrive | None:
    """The drive that would best explain these cells. None if their intervals show no line."""
    # A slow term would take the line away, as the pulls would.
    unpulled = [
        regression_of(cell.intervals, cell.terms.up_to(0), errors.without_slow_term).with_terms(1)
        for cell, errors in zip(fits.cells, fits.errors, strict=True)
    ]
    clocks = _clocks(unpulled, max(fit.mean_period for fit in unpulled))
    line = _line_in(unpulled, clocks)
    if line is None:
        return None
    tried = [_waves(unpulled, clocks, line, share * line.width) for share in _WIDTHS]
    _, waves = min(tried, key=lambda found: found[0])
    cells = []
    for cell, errors, wave in zip(fits.cells, fits.errors, waves, strict=True):
        # A cell that seems to correct itself may as well be held by the drive.
        parameters = errors.parameters if errors.carry > 0 else errors.without_slow_term
        cells.append(cell.under(parameters, wave * cell.intervals.mean_period))
    driven = CellFits(cells).reweighted()
    each = (cell.with_harmonics(driven.n_harmonics) for cell in driven.cells)
    evidence = sum(fit.evidence_for(slice(1, 3)) for fit in each)
    return UnseenDrive(1 / line.frequency, driven, evidence)
