"""Recordings whose right answer is known, for the calibration study and the tests.

Each returns a list of arrays of seconds. The period is 1 s and its CV 2%. They use numpy and
scipy alone, so they are independent of the package's own generators.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.linalg import expm
from scipy.signal import lfilter

Trains = list[NDArray[np.float64]]

CV = 0.02

FAULTS = {
    "2% jitter": {"jitter": 0.02},
    "20 frames a cycle": {"frame_interval": 0.05},
    "10% delay": {"delay": 0.1},
    "3% drift": {"drift": 0.03},
    "5% missed": {"missed": 0.05},
    "1% extra": {"extra": 0.01},
}
FAULTS["all together"] = {name: size for fault in FAULTS.values() for name, size in fault.items()}


def true_noise(coupling: float, n_trains: int = 2) -> float:
    """The aD at which the period's CV is `CV`. One train is one of a pair."""
    return CV**2 / (1 + (max(n_trains, 2) - 1) * -np.expm1(-coupling) / coupling)


def relaxing(rng: Generator, shape: tuple[int, int], rho: float, sd: float) -> NDArray[np.float64]:
    """Stationary AR(1) series, a row each."""
    kicks = sd * rng.standard_normal(shape)
    kicks[:, 1:] *= np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], kicks)


def wandering(rng: Generator, n_cycles: int, sd: float = CV) -> NDArray[np.float64]:
    return np.cumsum(1 + sd * rng.standard_normal(n_cycles))


def coupled(rng: Generator, n_cycles: int, coupling: float = 0.57, n_trains: int = 2) -> Trains:
    n, noise = max(n_trains, 2), true_noise(coupling, n_trains)
    lags = relaxing(rng, (n, n_cycles), np.exp(-coupling), np.sqrt(n * noise / (2 * coupling)))
    return list(wandering(rng, n_cycles, np.sqrt(noise)) + lags - lags.mean(axis=0))[:n_trains]


def independent_clocks(rng: Generator, n_cycles: int, sd: float = CV) -> Trains:
    return [wandering(rng, n_cycles, sd) for _ in range(2)]


def precise_clocks(rng: Generator, n_cycles: int) -> Trains:
    """Independent, but so precise that they stay within a tenth of a cycle."""
    return independent_clocks(rng, n_cycles, 0.03 / np.sqrt(n_cycles))


def poisson_trains(rng: Generator, n_cycles: int) -> Trains:
    return [np.cumsum(rng.exponential(size=n_cycles)) for _ in range(2)]


def common_pacemaker(rng: Generator, n_cycles: int, pacemaker_sd: float = 0.0) -> Trains:
    pull = rng.uniform(0.2, 1.2)
    lags = relaxing(rng, (2, n_cycles), np.exp(-pull), CV / np.sqrt(-2 * np.expm1(-pull)))
    return list(wandering(rng, n_cycles, pacemaker_sd) + lags)


def noisy_pacemaker(rng: Generator, n_cycles: int) -> Trains:
    """The followers' lags are their own; the pacemaker wanders by half their period SD."""
    return common_pacemaker(rng, n_cycles, CV / 2)


def one_source(rng: Generator, n_cycles: int) -> Trains:
    """Seen through two sensors, each with a delay and an error, slightly correlated in time."""
    errors = relaxing(rng, (2, n_cycles), rng.uniform(0, 0.5), CV * rng.uniform(0.02, 0.5))
    return list(wandering(rng, n_cycles) + errors + [[0], [0.05]])


def two_to_one(rng: Generator, n_cycles: int) -> Trains:
    fast, slow = coupled(rng, 2 * n_cycles)
    return [fast, slow[::2]]


def alternans(rng: Generator, n_cycles: int) -> Trains:
    """A coupled pair whose periods are long and short in turn, by 2 to 10%."""
    swing = rng.uniform(0.01, 0.05) * (-1.0) ** np.arange(n_cycles)
    return [train + swing for train in coupled(rng, n_cycles)]


def lone_cell(rng: Generator, n_cycles: int) -> Trains:
    return [wandering(rng, n_cycles)]


IMPOSTORS = {
    "independent clocks": independent_clocks,
    "precise independent clocks": precise_clocks,
    "Poisson trains": poisson_trains,
    "a common pacemaker": common_pacemaker,
    "a noisy common pacemaker": noisy_pacemaker,
    "one source seen twice": one_source,
    "2:1 locking": two_to_one,
    "alternans": alternans,
    "a lone cell": lone_cell,
}


def random_pulls(rng: Generator, n_trains: int) -> NDArray[np.float64]:
    """A ring, so that all are locked, and a quarter of the other links; about 0.15 a cycle each."""
    shape = (n_trains, n_trains)
    linked = (rng.random(shape) < 0.25) | np.roll(np.eye(n_trains, dtype=bool), -1, axis=1)
    return linked * rng.uniform(0.075, 0.225, shape) * (1 - np.eye(n_trains))


def networked(
    rng: Generator, n_cycles: int, pulls: NDArray[np.float64], noises: float | list[float] = CV**2
) -> Trains:
    """Twenty small steps a cycle of du_i = Σ_j pulls[i, j]·(u_j − u_i) dk + √noise_i dW_i."""
    n = len(pulls)
    half_step = expm((pulls - np.diag(pulls.sum(axis=1))) / 40)
    step, lags = half_step @ half_step, np.zeros((n_cycles + 200, n))
    for _ in range(20):
        kicks = rng.standard_normal(lags.shape) * np.sqrt(np.divide(noises, 20))
        lags = lags @ step.T + kicks @ half_step.T
    cycle = np.linalg.matrix_power(step, 20)
    for k in range(1, len(lags)):
        lags[k] += cycle @ lags[k - 1]
    return list(lags[200:].T + np.arange(10, n_cycles + 10))


def led_pair(
    rng: Generator,
    n_cycles: int,
    share: float,
    coupling: float = 0.57,
    noises: float | list[float] = CV**2,
) -> Trains:
    """The first train's pull on the second is `share` of the coupling."""
    return networked(rng, n_cycles, coupling * np.array([[0, 1 - share], [share, 0]]), noises)


def trailed_pacemaker(rng: Generator, n_cycles: int, noise_ratio: float) -> Trains:
    """Two uncoupled followers of an unseen leader, which has this many times their noise."""
    pulls = np.zeros((3, 3))
    pulls[1:, 0] = 0.57
    return networked(rng, n_cycles, pulls, [noise_ratio * CV**2, CV**2, CV**2])[1:]


def breathing(rng: Generator, trains: Trains, sd: float, n_cycles: float, kept: float) -> Trains:
    """The common period swings unevenly, as a damped oscillator that keeps `kept` in a cycle."""
    poles = [1, -2 * kept * np.cos(2 * np.pi / n_cycles), kept**2]
    swing = lfilter([1], poles, rng.standard_normal(len(trains[0]) + 500))[500:]
    return [train + np.cumsum(sd * swing / swing.std()) for train in trains]


def swelling(trains: Trains, drift: float = 0.03) -> Trains:
    """The period rises and falls once, as a sine with this relative SD."""
    turn = trains[0][-1] / (2 * np.pi)
    return [times + np.sqrt(2) * drift * turn * np.sin(times / turn) for times in trains]


def population(
    rng: Generator, n_units: int, n_cycles: int = 1000
) -> tuple[Trains, set[tuple[str, ...]]]:
    """Three groups among random firers and independent clocks, all with a period of 1 s.

    Returns the trains in random order, and the places of each group's.
    """
    sizes = (2, 3, 4)
    trains = [train for size in sizes for train in coupled(rng, n_cycles, 0.57, size)]
    while len(trains) < n_units:
        clocks = independent_clocks(rng, n_cycles, rng.choice([0.001, 0.005, 0.02, 0.05]))
        trains += [poisson_trains(rng, n_cycles)[0], clocks[0]][: n_units - len(trains)]
    places = rng.permutation(n_units)
    groups = np.split(places[: sum(sizes)], np.cumsum(sizes)[:-1])
    return [trains[n] for n in np.argsort(places)], {tuple(map(str, sorted(g))) for g in groups}
