"""Mains hum: a sharp line at 50 or 60 Hz, and at some of its multiples."""

import numpy as np

from neo_oscinfer._support.arrays import Floats

MAINS = (50.0, 60.0)
_HARMONICS = 7
_SECONDS, _LEAST_SECONDS = 4.0, 0.4
_SHARP = 2.5  # a line's amplitude over the greatest within 10 Hz of it
_FAINT = 0.002  # of the trace's range
_WIDTH = 1.0  # of a notch, in Hz; the mains strays by a tenth of that
_SETTLING = 2.0  # seconds


def is_mains_period(period: float) -> bool:
    return any(abs(period * mains - 1) < 0.01 for mains in MAINS)


def hum_in(values: Floats, rate: float) -> tuple[float, ...]:
    """The frequencies of the hum, if there is any."""
    length = min(int(_SECONDS * rate), len(values))
    if rate < MAINS[1] or length < _LEAST_SECONDS * rate:
        return ()
    starts = np.linspace(0, len(values) - length, min(len(values) // length, 3)).astype(int)
    pieces = np.diff([values[start : start + length] for start in starts])
    spectrum = np.abs(np.fft.rfft(pieces * np.hanning(length - 1))).mean(axis=0)
    frequencies = np.fft.rfftfreq(length - 1, 1 / rate)
    spectrum[1:] /= np.sin(np.pi * frequencies[1:] / rate)  # undo the differences
    faint = _FAINT * np.ptp(values) * length / 2

    def line(frequency: float) -> float:
        distance = np.abs(frequencies[: int((frequency + 15) * length / rate)] - frequency)
        amplitudes, slack = spectrum[: len(distance)], 2.5 * rate / length + frequency / 200
        peak = amplitudes[distance <= slack].max(initial=0)
        around = amplitudes[(slack < distance) & (distance < 14)].max(initial=0)
        return float(peak) if peak > max(_SHARP * around, faint) else 0.0

    for mains in MAINS:
        # Slow sampling folds the hum down. No rhythm of use has so few samples a cycle.
        folded = abs(mains - rate * round(mains / rate))
        if mains > rate / 2 and rate / 4 < folded < rate / 2.2 and line(folded):
            return (folded,)
        if mains < rate / 2.2 and (first := line(mains)):
            multiples = [n * mains for n in range(2, _HARMONICS + 1) if n * mains < rate / 2.2]
            lines = [line(frequency) for frequency in multiples]
            # Spikes at the mains' rate have a second harmonic nearly as high as the first.
            if not lines or lines[0] < first / 2:
                return mains, *(
                    harmonic for harmonic, size in zip(multiples, lines, strict=True) if size
                )
    return ()


def _continued(values: Floats, phases: Floats, length: int) -> Floats:
    """The hum of the first samples, carried back before them, so that the notch has settled."""

    def waves(samples: Floats) -> Floats:
        angles = samples[:, None] * phases
        return np.column_stack([np.ones(len(samples)), np.cos(angles), np.sin(angles)])

    fitted = np.linalg.lstsq(waves(np.arange(float(len(values)))), values, rcond=None)[0]
    hum = waves(np.arange(-length, 1.0)) @ fitted
    return hum[:-1] + values[0] - hum[-1]


def without_hum(values: Floats, rate: float, frequencies: tuple[float, ...]) -> Floats:
    """The values filtered forwards and backwards, which delays nothing."""
    from scipy.signal import iirnotch, sosfiltfilt

    notches = [np.concatenate(iirnotch(hertz, hertz / _WIDTH, rate)) for hertz in frequencies]
    phases, length = 2 * np.pi * np.array(frequencies) / rate, int(_SETTLING * rate)
    before, after = (
        _continued(end[: length // 5], phases, length) for end in (values, values[::-1])
    )
    padded = np.concatenate([before, values, after[::-1]])
    return np.ascontiguousarray(sosfiltfilt(notches, padded, padlen=0)[length:-length])
