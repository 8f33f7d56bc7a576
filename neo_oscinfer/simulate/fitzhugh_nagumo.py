"""FitzHugh–Nagumo cells joined by gap junctions."""

from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import ClassVar

import numpy as np
import quantities as pq

from neo_oscinfer._support.arguments import real_number
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.compiled import inlined, kernel
from neo_oscinfer._support.lanes import WIDTH, Lanes, aligned_zeros, load, store
from neo_oscinfer._support.numba_api import trailing_zeros
from neo_oscinfer.errors import InputError
from neo_oscinfer.simulate.batch import Batch, Setup, add_spike, begin_block, pull_on
from neo_oscinfer.simulate.influence_kernel import (
    CYCLES_PER_STEP,
    DRIVE_AFTER,
    DRIVE_BEFORE,
    DRIVE_PULL,
    PENDING,
    influence_rows,
    next_earliness,
    next_speed,
    start_wander,
)
from neo_oscinfer.simulate.limit_cycle import (
    Cell,
    conductance_for,
    flow,
    lag_decay,
    limit_cycle,
    phase_response,
    rise_through,
    sampled_orbit,
)
from neo_oscinfer.simulate.model import Model, first_harmonic_of
from neo_oscinfer.simulate.normals import draw_pair, fill_normals
from neo_oscinfer.simulate.running import Request

_PAPER_DT, _LONGEST_DT = 1e-3, 0.2

# Rows of the constants, and of each oscillator's own values.
_ALPHA, _BETA, _EPSILON, _DT, _KICK, _CHECKPOINT, _REARM, _W_AT_CHECKPOINT = range(8)
_W, _SPEED, _SIDE, _LEVEL, _V_SUM, _W_SUM = range(6)

_flow = inlined(flow)


@inlined
def _changes(batch: Batch, voltages: Floats, row: int, i: int, n: int) -> tuple[Lanes, Lanes]:
    """The noiseless change of v and w over a step, from the `n` voltages at `row`."""
    constants, cells = batch.constants, batch.cells
    alpha, beta = load(constants, _ALPHA), load(constants, _BETA)
    v, w = load(voltages, row + i), load(cells, (i, _W))
    dv, dw = _flow(v, w, alpha, beta, load(constants, _EPSILON))
    dt = load(constants, _DT)
    cell_dt = load(cells, (i, _SPEED)) * dt
    return cell_dt * dv - dt * pull_on(batch.laplacian, voltages, row, i, n), cell_dt * dw


@inlined
def _pull_of_drive(batch: Batch, drive_row: int, v: Lanes) -> Lanes:
    return load(batch.influences, DRIVE_PULL) * (load(batch.influences, drive_row) - v)


@inlined
def _step(batch: Batch, voltages: Floats, heun: bool, driven: bool, row: int, n: int) -> None:
    """An Euler step; with `heun`, corrected by the slope at its end."""
    cells = batch.cells
    for i in range(n):
        dv, dw = _changes(batch, voltages, row, i, n)
        if driven:
            dv += _pull_of_drive(batch, DRIVE_BEFORE, load(voltages, row + i))
        v = load(voltages, row + i) + load(batch.constants, _KICK) * load(batch.normals, row + i)
        w = load(cells, (i, _W))
        store(voltages, row + n + i, v + dv)
        store(cells, (i, _W), w + dw)
        if heun:
            store(cells, (i, _V_SUM), v + 0.5 * dv)
            store(cells, (i, _W_SUM), w + 0.5 * dw)
    if heun:
        for i in range(n):
            dv, dw = _changes(batch, voltages, row + n, i, n)
            if driven:
                dv += _pull_of_drive(batch, DRIVE_AFTER, load(voltages, row + n + i))
            store(cells, (i, _V_SUM), load(cells, (i, _V_SUM)) + 0.5 * dv)
            store(cells, (i, _W), load(cells, (i, _W_SUM)) + 0.5 * dw)
        for i in range(n):
            store(voltages, row + n + i, load(cells, (i, _V_SUM)))


@inlined
def _integrate_block(batch: Batch, voltages: Floats, heun: bool, n: int) -> None:
    for row in range(0, len(batch.normals), n):
        _step(batch, voltages, heun, False, row, n)
        # Each step waits for the last, which leaves time to replace the normals just used.
        for pair in range((row + n) // 2 - row // 2):
            draw_pair(batch.random, batch.normals, row // 2 + pair)


@inlined
def _plan_next_beat(batch: Batch, i: int, lane: int, spike: float) -> None:
    """Note the step at which the beat after `spike` is forced; infinity if it is not premature."""
    early = next_earliness(batch, lane)
    steps = (1 - early) / (batch.cells[i, _SPEED, lane] * batch.influences[CYCLES_PER_STEP, lane])
    batch.influenced[i, PENDING, lane] = spike + steps if early else np.inf


@inlined
def _force_beats(batch: Batch, first_step: int, step: int) -> None:
    """Put each cell whose premature beat is due onto the upstroke of its cycle."""
    cells, constants, now = batch.cells, batch.constants, float(first_step + step)
    for i in range(len(cells)):
        due = now >= load(batch.influenced, (i, PENDING))
        while due:
            lane = trailing_zeros(due)
            due &= due - 1
            batch.path[step, i, lane] = constants[_CHECKPOINT, lane]
            cells[i, _W, lane] = constants[_W_AT_CHECKPOINT, lane]
            cells[i, _SIDE, lane], cells[i, _LEVEL, lane] = -1.0, -constants[_REARM, lane]
            add_spike(batch, i, lane, now)
            _plan_next_beat(batch, i, lane, now)


@inlined
def _move_drive(batch: Batch, waveform: Floats, step: int) -> None:
    """Look up the pacemaker's voltage at the end of the step that leads to `step`."""
    influences = batch.influences
    store(influences, DRIVE_BEFORE, load(influences, DRIVE_AFTER))
    for lane in range(WIDTH):
        cycles = step * influences[CYCLES_PER_STEP, lane]
        place = (cycles - np.floor(cycles)) * (len(waveform) - 1)
        k = int(place)
        influences[DRIVE_AFTER, lane] = waveform[k] + (place - k) * (waveform[k + 1] - waveform[k])


@inlined
def _collect(batch: Batch, first_step: int, start: int, stop: int, plans: bool) -> None:
    """Add the spikes. A cell must rise to the checkpoint, and then fall to be rearmed."""
    path, cells = batch.path, batch.cells
    for i in range(len(cells)):
        for step in range(start + 1, stop + 1):
            reached = load(cells, (i, _SIDE)) * load(path, (step, i)) >= load(cells, (i, _LEVEL))
            if not reached:
                continue
            for lane in range(WIDTH):
                if reached >> lane & 1:
                    rose = cells[i, _SIDE, lane] > 0
                    checkpoint, v = batch.constants[_CHECKPOINT, lane], path[step, i, lane]
                    if rose:
                        overshoot = (v - checkpoint) / (v - path[step - 1, i, lane])
                        add_spike(batch, i, lane, first_step + step - overshoot)
                        if plans:
                            _plan_next_beat(batch, i, lane, first_step + step - overshoot)
                    cells[i, _SIDE, lane] = -1.0 if rose else 1.0
                    cells[i, _LEVEL, lane] = -batch.constants[_REARM, lane] if rose else checkpoint


@kernel
def _advance(heun: bool, batch: Batch, first_step: int, n_blocks: int) -> None:
    n_steps, n = batch.path.shape[0] - 1, batch.path.shape[1]
    voltages = batch.path.reshape(-1, WIDTH)
    if first_step == 0:
        fill_normals(batch.random, batch.normals)
    for block in range(n_blocks):
        begin_block(batch)
        if n == 2:  # a constant count lets the compiler unroll the loops for a pair
            _integrate_block(batch, voltages, heun, 2)
        else:
            _integrate_block(batch, voltages, heun, n)
        _collect(batch, first_step + block * n_steps, 0, n_steps, False)


@kernel
def _advance_influenced(
    waveform: Floats, heun: bool, batch: Batch, first_step: int, n_blocks: int
) -> None:
    """Integrate with wander, premature beats and a drive, whose voltage is `waveform`."""
    n_steps, n = batch.path.shape[0] - 1, batch.path.shape[1]
    voltages, normals = batch.path.reshape(-1, WIDTH), aligned_zeros(n_steps * n)
    if first_step == 0:
        start_wander(batch, normals, _SPEED)
        _move_drive(batch, waveform, 0)
        batch.influenced[:, PENDING] = np.inf
    for first in range(first_step, first_step + n_blocks * n_steps, n_steps):
        begin_block(batch)
        fill_normals(batch.random, batch.normals)
        fill_normals(batch.random, normals)
        for step in range(n_steps):
            for i in range(n):
                store(batch.cells, (i, _SPEED), next_speed(batch, i, load(normals, step * n + i)))
            _move_drive(batch, waveform, first + step + 1)
            _step(batch, voltages, heun, True, step * n, n)
            _collect(batch, first, step, step + 1, True)
            _force_beats(batch, first, step + 1)


@dataclass(frozen=True)
class FitzHughNagumo(Model):
    """Excitable cells that fire by themselves, with the constants of Mori & Kori.

    ``dv_i = (v_i(v_i − α)(1 − v_i) − w_i + κ·Σ_j (v_j − v_i)) dt + sqrt(D) dW_i`` and
    ``dw_i = ε(v_i − β·w_i) dt``. A spike is v rising through `checkpoint`, after having fallen
    halfway from there to its trough. A mismatch, or wander, speeds up or slows down a cell's own
    flow. A premature beat puts the cell at the checkpoint of its noiseless cycle. A drive is a
    noiseless cell that acts through a one-way junction, as strong as `drive_pull` requires. The
    other parameters are those of every model.

    Examples
    --------
    >>> round(FitzHughNagumo(coupling_strength=0.01, noise_intensity=1e-4).true_coupling, 3)
    0.57
    """

    coupling_strength: float = 0.01
    noise_intensity: float = 1e-4
    _: KW_ONLY
    alpha: float = -0.1
    beta: float = 0.5
    epsilon: float = 0.01
    checkpoint: float = 0.6

    _SIGNAL: ClassVar = ("voltage", pq.dimensionless, 1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        real_number(self.alpha, "alpha")
        real_number(self.beta, "beta", least=0)
        real_number(self.epsilon, "epsilon", least=1e-4)
        real_number(self.checkpoint, "checkpoint")

    @property
    def _cell(self) -> Cell:
        return Cell(self.alpha, self.beta, self.epsilon)

    def _decay_rate(self, eigenvalue: complex) -> float:
        pull = self.coupling_strength * eigenvalue
        junction = conductance_for(self._cell, self.drive_pull)
        return lag_decay(self._cell, pull + junction) - self.drive_pull if pull else 0.0

    def _first_harmonic(self) -> complex:
        voltages = sampled_orbit(self._cell)[0, :-1]
        return first_harmonic_of(phase_response(self._cell), voltages) * self.coupling_strength

    def _period(self) -> float:
        return limit_cycle(self._cell).period

    def _first_spike(self) -> float:
        return rise_through(self._cell, self.checkpoint)[0]

    def _lone_variance(self) -> float:
        return self.noise_intensity * float(
            np.mean(phase_response(self._cell) ** 2) * self._period()
        )

    def _prepare(self, request: Request) -> Setup:
        heun = request.scheme != "euler"
        cycle, speeds = limit_cycle(self._cell), self._speeds()
        (v, w), laplacian = cycle.trough, self.coupling_strength * self._laplacian()
        if not v < self.checkpoint < cycle.peak:
            raise InputError(
                f"The voltage runs from {v:.3g} to {cycle.peak:.3g} and never crosses "
                f"checkpoint={self.checkpoint:g}. Choose a checkpoint between them."
            )
        # The paper's cell, whose voltage spans 1.3, sets the scale for the others.
        cell_rate = max(((cycle.peak - v) / 1.4) ** 2, 4 * np.sqrt(self.epsilon), 1)
        junction = conductance_for(self._cell, self.drive_pull)
        fastest = max(cell_rate * speeds.max(), 4 * (laplacian.max() + junction))
        dt = request.dt or (_LONGEST_DT / fastest if heun else _PAPER_DT)
        kick, rearm = np.sqrt(self.noise_intensity * dt), (v + self.checkpoint) / 2
        influences = self._influences()
        family: Hashable = (FitzHughNagumo, self.n_oscillators, heun)
        advance, w_at_checkpoint = partial(_advance, heun), np.nan
        if influences.are_present:
            family = (family, self._cell)
            advance = partial(_advance_influenced, sampled_orbit(self._cell)[0], heun)
            w_at_checkpoint = rise_through(self._cell, self.checkpoint)[1]
        return Setup(
            family=family,
            advance=advance,
            constants=np.array([*self._cell, dt, kick, self.checkpoint, rearm, w_at_checkpoint]),
            cells=np.array([[w, speed, 1, self.checkpoint, 0, 0] for speed in speeds]),
            laplacian=laplacian,
            start=np.full(self.n_oscillators, v),
            dt=dt,
            period=cycle.period / speeds.min(),
            influences=influence_rows(influences, dt / cycle.period, junction * dt),
        )
