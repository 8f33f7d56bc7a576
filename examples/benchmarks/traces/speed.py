"""How long does `detect_events` take beside SciPy's peak finder, and how much memory?

python -m examples.benchmarks.traces.speed
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import neo
import numpy as np
import quantities as pq
from scipy.signal import find_peaks

import neo_oscinfer as oi
from examples.benchmarks.tables import fastest, hardware, peak_memory, print_table
from tests.simulators.traces import Kind, calcium

KIND = Kind(calcium, 100, 0.02)
PEERS = {
    "by prominence": {"prominence": 0.5},
    "by height and distance": {"height": 0.5, "distance": 50},
}


def recording(n_channels: int, n_samples: int) -> neo.AnalogSignal:
    rng, seconds = np.random.default_rng(0), n_samples / KIND.rate
    beats = np.cumsum(rng.normal(1, 0.02, (n_channels, int(seconds))), axis=1)
    values = np.column_stack([KIND.values(rng, own, seconds) for own in beats])
    return neo.AnalogSignal(values, "mV", sampling_rate=KIND.rate * pq.Hz)


def peaks(signal: neo.AnalogSignal, **options: float) -> list[Any]:
    return [find_peaks(column, **options) for column in signal.magnitude.T]


def speed() -> Iterable[list[Any]]:
    yield ["`find_peaks`", "Theirs", "Ours", "Ours / theirs"]
    signal = recording(100, 20_000)
    jobs = [partial(peaks, signal, **options) for options in PEERS.values()]
    ours, *theirs = fastest(partial(oi.detect_events, signal), *jobs)
    for name, seconds in zip(PEERS, theirs, strict=True):
        yield [name, f"{seconds:.3f} s", f"{ours:.3f} s", f"{ours / seconds:.1f}"]


def memory() -> Iterable[list[Any]]:
    yield ["Samples", "Peak memory", "Over the first"]
    sizes = []
    for n_samples in (4_000_000, 40_000_000):
        sizes.append(peak_memory(partial(oi.detect_events, recording(1, n_samples))))
        yield [f"{n_samples:,}", f"{sizes[-1] / 1e6:.0f} MB", f"{sizes[-1] / sizes[0]:.2f}"]


if __name__ == "__main__":
    print_table(f"100 channels of 20,000 samples ({hardware()})", speed())
    print_table("One long channel", memory())
