"""Do many rhythmic cells move as one population, or as several, or each on its own?"""

from dataclasses import replace

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.nearest import nearest_in
from neo_oscinfer._support.text import counted, duration, number
from neo_oscinfer.alignment.assemble import align
from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.data.deviations import bridged, split_common, split_scattered
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.recording import Spikes

_SMALLEST_GROUP, _FEWEST_CELLS = 0.15, 3
# How much thinner the cells must lie between two groups than in both. The ends of a chain give up
# to 4.3, and chance gives exp(7/√m) among m cells about once in 1,000.
_LEAST_VALLEY, _VALLEY_BY_CHANCE = 5.0, 7.0
_N_PROBES = 200
# A lag variance this many times the usual one, beyond what the cell's own noise explains.
_LOOSE = 6.0
_LEAST_LAG = 1e-3  # periods


def _valley(scores: Floats) -> Flags | None:
    """The cells on one side of a clear gap, if there is one."""
    size, ordered = max(int(_SMALLEST_GROUP * len(scores)), _FEWEST_CELLS), np.sort(scores)
    widths = ordered[size:] - ordered[:-size]
    if len(widths) < size + 2:
        return None
    # The narrowest window wholly below each gap between neighbours, and wholly above it.
    below = np.minimum.accumulate(widths)[: -size - 1]
    above = np.minimum.accumulate(widths[::-1])[::-1][size + 1 :]
    gaps = np.arange(size, size + len(below))
    across = np.lib.stride_tricks.sliding_window_view(widths, size).min(axis=1)[gaps - size + 1]
    depths = across / np.maximum(np.maximum(below, above), 1e-3 * np.ptp(scores) + 1e-300)
    is_deep = depths > max(_LEAST_VALLEY, np.exp(_VALLEY_BY_CHANCE / np.sqrt(size)))
    if not is_deep.any():
        return None
    return scores <= ordered[gaps[is_deep][np.diff(ordered)[gaps[is_deep]].argmax()]]


def _first_component(rows: Floats) -> Floats:
    """How far each row moves with the pattern that the rows have most in common."""
    rows = np.nan_to_num(rows)
    rows = rows - rows.mean(axis=0)
    return rows @ np.linalg.eigh(rows.T @ rows)[1][:, -1]


def clusters_of(movements: Floats, phases: Floats | None = None) -> list[Integers]:
    """Cells that move together or, failing that, lie together. The largest cluster comes first."""
    found, waiting = [], [np.arange(len(movements))]
    while waiting:
        cells = waiting.pop()
        side = _valley(_first_component(movements[cells]))
        if side is None and phases is not None:
            # The cycle is cut open where it is emptiest.
            ordered = np.sort(phases[cells] % 1)
            last = ordered[np.diff(ordered, append=ordered[0] + 1).argmax()]
            side = _valley((last - phases[cells] % 1) % 1)
        if side is None:
            found.append(cells)
        else:
            waiting += [cells[side], cells[~side]]
    return sorted(found, key=len, reverse=True)


def clusters_in(grid: Grid, resolution: float) -> tuple[list[Integers], Floats]:
    """For few cycles. Also gives each cell's last phase, in periods."""
    stop = grid.stretches[np.diff(grid.stretches).argmax()]
    part = grid.part(*stop)
    common = split_scattered(part.times, part.restarts).common
    lags = np.nan_to_num(bridged(part.times - common, part.restarts))
    # Rounding leaves gaps between the cells, which would look like those between groups.
    lags += resolution * np.random.default_rng(0).uniform(-0.5, 0.5, lags.shape)
    phases = lags[:, -3:].mean(axis=1) / grid.period
    return clusters_of(lags - lags.mean(axis=1, keepdims=True), phases), phases


def of_another_group(cells: Integers, period: float) -> dict[int, str]:
    size = counted(len(cells), "cell")
    detail = f"It belongs to another group, of {size} with a period of {duration(period)}."
    return dict.fromkeys(cells.tolist(), detail)


def _lags_at_probes(cells: Cells) -> Floats:
    """Cells × probes: each cell's lag behind the commonest rhythm, in periods, less its delay."""
    trains = cells.recording.trains
    assert cells.tempo is not None, "only chosen cells are sorted into groups"
    typical = trains[np.argsort([len(train.times) for train in trains])[len(trains) // 2]].times
    probes = typical[:: len(typical) // _N_PROBES + 1]
    periods, phases = cells.tempo.at(probes), np.zeros((len(trains), len(probes)), complex)
    for row, train in zip(phases, trains, strict=True):
        nearest = train.times[nearest_in(train.times, probes)]
        lags = (nearest - probes) / periods
        row[:] = np.exp(2j * np.pi * lags) * (np.abs(lags) < 0.6)
    common = np.linalg.eigh(phases.conj().T @ phases)[1][:, -1]
    phases *= common
    lags = np.angle(phases * phases.sum(axis=1, keepdims=True).conj()) / (2 * np.pi)
    return np.where(phases != 0, lags, np.nan)


def _typical_squares(rows: Floats) -> Floats:
    """Each row's mean square, without the largest tenth, which may be stray spikes."""
    ordered, counts = np.sort(rows**2, axis=1), np.ceil(0.9 * np.isfinite(rows).sum(axis=1))
    is_kept = np.arange(rows.shape[1]) < counts[:, None]
    return np.sum(ordered, axis=1, where=is_kept) / np.maximum(counts, 1)


def _unsteadiness(train: Spikes) -> float:
    lengths = np.diff(train.times[: 10 * _N_PROBES])
    return float(np.median(np.abs(np.diff(lengths))) ** 2)


def mean_train(cells: Cells, group: Integers) -> tuple[Spikes, Grid]:
    """The common rhythm of a group of the cells as one train, and the group's cycles."""
    trains = tuple(cells.recording.trains[n] for n in group[:: len(group) // _N_PROBES + 1])
    grid = align(replace(cells.recording, trains=trains, drive=None)).grid
    times = split_common(grid.times - grid.delays[:, None], grid.restarts).common
    times = np.sort(times[np.isfinite(times)])
    places = np.searchsorted(trains[0].times, times).clip(max=len(trains[0].times) - 1)
    return Spikes("", times, trains[0].windows[places]), grid


def _variance_scales(cells: Cells) -> Floats:
    """By what factor each cell's periods vary more than the usual cell's; at least 1."""
    variances = np.array([_unsteadiness(train) for train in cells.recording.trains])
    return np.maximum(variances / (np.median(variances) or np.inf), 1)


def _loose_cells(variances: Floats, usual: float, cells: Cells) -> dict[int, str]:
    """The variances are in periods squared."""
    ratios = variances / max(usual, _LEAST_LAG**2)
    # A noisy cell has a large lag for that reason, unless it roams over much of the cycle.
    is_loose = (ratios > _LOOSE * _variance_scales(cells)) | (
        (ratios > _LOOSE) & (variances > 0.2**2)
    )
    return {
        int(n): f"Its lag has {number(np.sqrt(ratios[n]), 2)} times the usual cell's SD."
        for n in np.flatnonzero(is_loose)
    }


def centred(lags: Floats, grid: Grid) -> Floats:
    """Rows × the grid's cycles, less each row's mean in each stretch."""
    starts, lengths = grid.stretches[:, 0], np.diff(grid.stretches).ravel()
    sums, counts = (
        np.add.reduceat(x, starts, axis=1) for x in (np.nan_to_num(lags), np.isfinite(lags))
    )
    return lags - np.repeat(sums / np.maximum(counts, 1), lengths, axis=1)


def link_lags(grid: Grid, links: Flags) -> Floats:
    """Links × cycles, in periods, less each link's mean in each stretch."""
    first, second = np.nonzero(np.triu(links))
    return centred((grid.times[first] - grid.times[second]) / grid.period, grid)


def held_by_neighbours(cells: Cells, grid: Grid, links: Flags) -> Cells:
    """Without the cells whose lag behind each of their neighbours roams."""
    variances, tightest = _typical_squares(link_lags(grid, links)), np.full(len(links), np.inf)
    for ends in np.nonzero(np.triu(links)):
        np.minimum.at(tightest, ends, variances)
    tightest[np.isinf(tightest)] = 0
    return cells.without_unlocked(_loose_cells(tightest, float(np.median(variances)), cells))


def groups_in_step(cells: Cells) -> tuple[Cells, list[Integers]]:
    """For many cycles: the cells less those whose lag roams, and their groups, the largest first.

    A cell is judged against the usual one, so where none is locked, none is set aside.
    """
    lags = _lags_at_probes(cells)
    variances = _typical_squares(lags)
    details = _loose_cells(variances, float(np.median(variances)), cells)
    movements = np.sin(2 * np.pi * np.delete(lags, list(details), axis=0))
    return cells.without_unlocked(details), clusters_of(movements)
