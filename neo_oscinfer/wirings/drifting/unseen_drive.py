"""A rhythm that was not recorded, and that feigns a pull by acting on several cells.

Such a drive leaves a line in the cells' spectra. Its phase is followed from their
intervals, as if the cells did not pull at all. If that foretells what their lags do not, the drive
is taken in as one more partner.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import uniform_filter1d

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
_LINE_SHOWS = 25.0  # a deviance, which the clearest of a thousand frequencies seldom has by chance
_FIRST_RESPONSE = 0.4  # in SDs
_N_PHASES, _N_ROUNDS = 32, 3
_WIDTHS = 0.05, 0.4  # that are tried for the drive's line, as shares of the one that was seen
_FALSE_DRIVE = 0.003  # a chance


class Line(NamedTuple):
    """In Hz. `responses` has the complex amplitude of its effect on each cell, in SDs."""

    frequency: float
    width: float
    responses: np.ndarray


class UnseenDrive(NamedTuple):
    """`fits` allow for it. `evidence` is χ² for its effect on the cells."""

    period: float
    is_steady: bool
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


class _Spectra(NamedTuple):
    """Cells × frequencies, of their intervals' errors and of their spikes themselves."""

    frequencies: Floats
    of_errors: np.ndarray
    of_spikes: np.ndarray
    span: float


def _spectra(fits: Sequence[Regression], clocks: Sequence[Floats]) -> _Spectra:
    """Near the cells' rates, and scaled so that independent values have a power of 1."""
    rates = [1 / fit.mean_period for fit in fits]
    step, span = 1 / (_SAMPLES_A_CYCLE * max(rates)), max(clock[-1] for clock in clocks)
    size = next_fast_len(int(_PADDING * (span / step + 2)), real=True)
    frequencies = np.arange(size // 2 + 1) / (size * step)
    in_band = (frequencies > _BAND[0] * min(rates)) & (frequencies < _BAND[1] * max(rates))
    of_errors, of_spikes = [], []
    for fit, clock in zip(fits, clocks, strict=True):
        samples, scale = np.rint(clock / step).astype(int), len(clock) ** -0.5
        errors = fit.innovations / fit.variance**0.5
        of_errors.append(scale * rfft(np.bincount(samples, errors), size)[in_band])
        of_spikes.append(scale * rfft(np.bincount(samples), size)[in_band])
    return _Spectra(frequencies[in_band], np.array(of_errors), np.array(of_spikes), span)


def _line_in(spectra: _Spectra, values: np.ndarray) -> Line | None:
    """The clearest line of any width that the cells share. None if it may well be chance."""
    powers, tried = np.abs(values) ** 2, []
    widest = _WIDEST_LINE * spectra.frequencies[0] * spectra.span
    for width in (1 << n for n in range(int(np.log2(max(widest, 1))) + 1)):
        means = uniform_filter1d(powers, _PADDING * (width - 1) + 1)
        # A line in one cell alone feigns no pull, so the cells' powers are multiplied.
        logs = np.log(np.maximum(means, np.finfo(float).tiny)).mean(axis=0)
        peak = max(logs.max(), 0)
        tried.append((2 * len(values) * width * (np.expm1(peak) - peak), width, logs.argmax()))
    deviance, width, place = max(tried)
    if deviance < _LINE_SHOWS:
        return None
    reach = _PADDING * (width - 1) // 2
    near = values[:, max(place - reach, 0) : place + reach + 1]
    directions = np.linalg.eigh(near @ near.conj().T)[1][:, -1]
    responses = _FIRST_RESPONSE * directions / np.abs(directions).max()
    return Line(float(spectra.frequencies[place]), width / spectra.span, responses)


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
    fits: Sequence[Regression], clocks: Sequence[Floats], line: Line
) -> tuple[float, list[Floats]]:
    """The deviance with the drive, and its foretold cosine and sine at each cell's intervals.

    The drive's phase is found from the cells' responses, and those from the phase, in turn.
    """
    # An interval tells of the drive only once it has ended.
    ends = np.concatenate([fit.ends - fit.starts + x for fit, x in zip(fits, clocks, strict=True)])
    order = np.argsort(ends)
    spreads = 2 * np.pi * line.width * np.diff(ends[order], prepend=0.0)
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
    spectra = _spectra(unpulled, clocks)
    # A drive shows in the errors of cells that pass it, and in the spikes of those that it holds.
    lines = [_line_in(spectra, values) for values in (spectra.of_errors, spectra.of_spikes)]
    tried = [
        line._replace(width=share * line.width) for line in filter(None, lines) for share in _WIDTHS
    ]
    if not tried:
        return None
    followed = ((*_waves(unpulled, clocks, line), line) for line in tried)
    _, waves, line = min(followed, key=lambda found: found[0])
    cells = []
    for cell, errors, wave in zip(fits.cells, fits.errors, waves, strict=True):
        # A cell that seems to correct itself may as well be held by the drive.
        parameters = errors.parameters if errors.carry > 0 else errors.without_slow_term
        cells.append(cell.under(parameters, wave * cell.intervals.mean_period))
    driven = CellFits(cells).reweighted()
    each = (cell.with_harmonics(driven.n_harmonics) for cell in driven.cells)
    evidence = sum(fit.evidence_for(slice(1, 3)) for fit in each)
    return UnseenDrive(1 / line.frequency, line.width * spectra.span < 1, driven, evidence)
