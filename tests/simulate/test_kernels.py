"""Each kernel against a plain numpy loop that is given the same normals."""

import numpy as np
import pytest

import neo_oscinfer as oi
from neo_oscinfer.simulate import FitzHughNagumo, PhaseOscillators
from neo_oscinfer.simulate.batch import _new_batch
from neo_oscinfer.simulate.normals import fill_normals
from neo_oscinfer.simulate.running import Request
from tests.helpers import SIGMAS

WEIGHTS = {2: np.array([[0, 1], [0.3, 0]]), 3: np.array([[0, 1, 2], [0.5, 0, 0], [0, 1.5, 0]])}


def run_kernel(model, scheme, dt, n_blocks):
    """The setup, the final state, the spike times and the normals of the second of two lanes."""
    setup = model._prepare(Request(1, 1, scheme, dt, None))
    batch = _new_batch([setup, setup], np.random.default_rng(0).spawn(2), 100)
    normals = np.empty((n_blocks * len(batch.normals), 8))
    fill_normals(batch.random.copy(), normals)
    setup.advance(batch, 0, n_blocks)
    spikes = [
        times[:count] * dt
        for times, count in zip(batch.spikes[:, 1], batch.counts[:, 1], strict=True)
    ]
    return setup, batch.path[-1, :, 1], spikes, normals[:, 1].reshape(-1, model.n_oscillators)


def integrate(drift, noise, state, normals, scheme, dt):
    path = [state]
    for normal in normals:
        kicked = path[-1] + noise(path[-1]) * np.sqrt(dt) * normal
        guess = kicked + dt * drift(path[-1])
        path.append(guess if scheme == "euler" else (guess + kicked + dt * drift(guess)) / 2)
    return np.array(path)


def crossing(values, step, level, dt):
    return dt * (step - (values[step] - level) / (values[step] - values[step - 1]))


@pytest.mark.parametrize("scheme", ["euler", "heun"])
@pytest.mark.parametrize("n", [2, 3])
def test_fitzhugh_nagumo(scheme, n):
    model = FitzHughNagumo(
        0.02, 1e-4, coupling_matrix=WEIGHTS[n], frequency_mismatch=0.1, epsilon=0.02, checkpoint=0.4
    )
    setup, final, spikes, normals = run_kernel(model, scheme, 0.1, 80)
    speeds = np.linspace(1.05, 0.95, n)

    def drift(state):
        v, w = state
        pull = 0.02 * (WEIGHTS[n] * (v - v[:, None])).sum(axis=1)
        return np.array(
            [speeds * (v * (v + 0.1) * (1 - v) - w) + pull, speeds * 0.02 * (v - w / 2)]
        )

    start = np.array([setup.start, setup.cells[:, 0]])
    voltages = integrate(drift, lambda _: np.array([[0.01], [0]]), start, normals, scheme, 0.1)[
        :, 0
    ]
    np.testing.assert_allclose(final, voltages[-1], atol=1e-9)
    for times, v in zip(spikes, voltages.T, strict=True):
        rises = np.flatnonzero((v[:-1] < 0.4) & (v[1:] >= 0.4)) + 1
        first_of_each = rises[
            [v[before:rise].min() < 0 for before, rise in zip([0, *rises], rises, strict=False)]
        ]
        assert len(times) >= 3
        np.testing.assert_allclose(times, crossing(v, first_of_each, 0.4, 0.1), atol=1e-6)


OWN_FUNCTIONS = {
    "z": lambda x: 1 - np.cos(x),
    "h": lambda x: -np.sin(x),
    "Z": lambda x: 1 + np.sin(x) / 2,
}
PAPERS_FUNCTIONS = {"z": lambda x: np.maximum(np.sin(x), 0), "h": np.cos, "Z": np.ones_like}


@pytest.mark.parametrize("scheme", ["euler", "heun"])
@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("given", [{}, OWN_FUNCTIONS], ids=["the paper's", "own"])
def test_phase_oscillators(scheme, n, given):
    model = PhaseOscillators(
        1.0, 0.1, coupling_matrix=WEIGHTS[n], frequency_mismatch=0.1, checkpoint=1.0, **given
    )
    _, final, spikes, normals = run_kernel(model, scheme, 0.01, 12)
    z, h, sensitivity = (given or PAPERS_FUNCTIONS).values()

    def drift(x):
        pull = z(x) * (WEIGHTS[n] * (h(x)[:, None] - h(x))).sum(axis=1)
        return 2 * np.pi * np.linspace(1.05, 0.95, n) + pull

    start = np.full(n, 1 - np.pi)
    phases = integrate(drift, lambda x: np.sqrt(0.1) * sensitivity(x), start, normals, scheme, 0.01)
    np.testing.assert_allclose(2 * np.pi * final, phases[-1], atol=1e-4)
    for times, phase in zip(spikes, phases.T, strict=True):
        levels = 1 + 2 * np.pi * np.arange(4)
        expected = crossing(
            phase, np.searchsorted(np.maximum.accumulate(phase), levels), levels, 0.01
        )
        # A bridge may touch the checkpoint a step or two before the sampled path does.
        np.testing.assert_allclose(times[:4], expected, atol=1e-4 if scheme == "euler" else 0.03)


def test_lone_phases_have_the_first_passage_variance():
    model, n_cycles = PhaseOscillators(0.0, 0.3, n_oscillators=8), 50_000
    periods = np.diff([train.magnitude for train in model.generate(n_cycles, rng=0).spiketrains])
    assert periods.var() == pytest.approx(
        0.3 / (2 * np.pi) ** 2, rel=SIGMAS * np.sqrt(2 / periods.size)
    )
    successive = np.corrcoef(periods[:, 1:].ravel(), periods[:, :-1].ravel())[0, 1]
    assert abs(successive) < SIGMAS / np.sqrt(periods.size)


@pytest.mark.parametrize(
    ("model", "dt", "n_cycles"),
    [(FitzHughNagumo(0.04, 4e-4), 0.02, 2500), (PhaseOscillators(2 * np.pi, 0.32), 0.001, 20_000)],
)
def test_the_default_scheme_agrees_with_fine_euler(model, dt, n_cycles):
    def statistics(**options):
        segments = oi.simulate.generate_many([model] * 8, n_cycles, rng=0, **options).segments
        aligned = map(oi.align_cycles, segments)
        return np.log([[*oi.period_variances(c).magnitude, float(oi.lag_sd(c))] for c in aligned])

    quick, fine = statistics(), statistics(scheme="euler", dt=dt)
    error = np.sqrt((quick.var(axis=0, ddof=1) + fine.var(axis=0, ddof=1)) / 8)
    assert (np.abs(quick.mean(axis=0) - fine.mean(axis=0)) < 0.02 + 3 * error).all()
