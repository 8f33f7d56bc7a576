"""The wave that a tissue's delays show, or why they show none."""

from dataclasses import replace

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.phases import near
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.inference.wave import errors
from neo_oscinfer.inference.wave.aliasing import is_aliased
from neo_oscinfer.inference.wave.delay_map import DelayMap
from neo_oscinfer.inference.wave.front import heading_of, nearness_of, sensitivities
from neo_oscinfer.inference.wave.gradients import Gradients, gradients_in
from neo_oscinfer.inference.wave.layout import axes_of
from neo_oscinfer.results.estimate import NO_ESTIMATE, Estimate
from neo_oscinfer.results.wave import Wave
from neo_oscinfer.statespace.estimates import estimate_of, normal_quantile
from neo_oscinfer.statespace.levels import RARE_CHANCE

_FEWEST_CELLS = 6
# A part is out of the front's reach if its delays rise at under this share of the front's rate.
_LEAST_ADVANCE, _MOST_UNREACHED = 0.25, 0.05
# Alignments: of a front that converges only as any uneven one may, and of one that has a direction.
_NEARLY_PLANE, _ONE_WAY = 0.95, 0.5
_MOST_CHANGE = 0.5  # the SD of the front from beat to beat, over that of its delays
_LEAST_NEARNESS = 1e-4  # below it the origin lies 20,000 radii off, and the curve is mere rounding

_NO_GRADIENT = "The delays rise in no direction by more than they scatter."
_NEITHER = (
    "The delays are neither those of a plane wave nor those of a circular one. Waves may collide, "
    "turn in a spiral or be bent by fibres, or parts of the tissue may fire at once, as they seem "
    "to if the frames are too slow. Look at the map. For a part with one wave, choose its cells "
    "with unit_ids."
)
_BENT = (
    "The cells lie on a curved line or surface, across which distances are not those that a wave "
    "travels. Give each cell's place along it as its position."
)
_ALIASED = (
    "Neighbours keep their lag better with each other's beats a cycle earlier or later. So the "
    "wave may take over half a period from one cell to the next, and the delays then give a wrong "
    "speed and direction. Record cells that lie closer together, or bin fewer pixels."
)
_CHANGING = (
    "The wave's speed or its way changes much from beat to beat, or seems to because the frames "
    "are too slow. So the mean delays are no one wave. If some beats are alike, choose them with "
    "t_start and t_stop, or with epochs."
)


class NoWave(Exception):
    """Its message says what the delays show instead."""


def _gradients_of_a_wave(delay_map: DelayMap, period: float) -> Gradients:
    """The local gradients, if they are everywhere those of the front."""
    gradients = None
    if len(delay_map.cells) >= _FEWEST_CELLS:
        gradients = gradients_in(delay_map.places, delay_map.delays, delay_map.fitted)
    if gradients is None:
        raise NoWave(_NEITHER if delay_map.has_another_shape else _NO_GRADIENT)
    is_collision = nearness_of(delay_map.front) < 0 and gradients.alignment < _NEARLY_PLANE
    is_partial = np.mean(gradients.advances < _LEAST_ADVANCE) > _MOST_UNREACHED
    if is_collision or is_partial or delay_map.has_a_jump(period):
        raise NoWave(_NEITHER)
    return gradients


def _may_be_flat(front: Floats, draws: Floats) -> bool:
    """Whether these draws of the front's error can undo its slowness."""
    return bool(np.mean((front[0] + draws[:, 0]) * front[0] <= 0) > RARE_CHANCE)


def _likely_fronts(delay_map: DelayMap, deviations: Floats) -> tuple[Floats, float]:
    """The best front and then draws of it, and its variance between beats over that in the map."""
    front, places = delay_map.front, delay_map.places
    slopes = sensitivities(front, places)
    of_beats, variance = errors.of_the_beats(np.nan_to_num(deviations[delay_map.cells]), slopes)
    change = float(variance / delay_map.fitted.var())
    if change > _MOST_CHANGE**2:
        raise NoWave(_CHANGING)
    of_map = errors.of_the_map(places, delay_map.misfits, slopes)
    if _may_be_flat(front, of_map):
        raise NoWave(_NEITHER if delay_map.has_another_shape else _NO_GRADIENT)
    if _may_be_flat(front, of_beats + of_map):
        raise NoWave(_CHANGING)
    return np.vstack([front, front + of_beats + of_map]), change


def _estimate(values: Floats, level: float) -> Estimate:
    """The first of the values is the best one, and the others are draws."""
    low, high = np.quantile(values[1:], [(1 - level) / 2, (1 + level) / 2], axis=0)
    return Estimate(values[0], (high - low) / (2 * normal_quantile(level)), low, high)


def _angle(rise: Floats, run: Floats, level: float) -> Estimate:
    turns = np.arctan2(rise, run) / (2 * np.pi)
    return _estimate(360 * near(turns, turns[0]), level)


def _origins(fronts: Floats, places: Floats) -> Floats | None:
    """Each front's origin, if they clearly spread from one."""
    nearness = nearness_of(fronts)
    if np.mean(nearness <= _LEAST_NEARNESS) > RARE_CHANCE:
        return None
    origins = -2 * heading_of(fronts) / nearness.clip(1e-9)[:, None]
    # Along a chain, all the origins beyond its last cell give the same delays.
    inner = np.sort(places[:, 0])[[1, -2]]
    return origins if places.shape[1] > 1 or inner[0] < origins[0, 0] < inner[1] else None


def wave_in(grid: Grid, positions: Floats, length_unit: str, level: float) -> Wave:
    """The wave of these beats, for which `positions` has a row a cell. Raises `NoWave`."""
    cells = np.flatnonzero(np.isfinite(grid.deviations).any(axis=1))
    if len(cells) < _FEWEST_CELLS:
        raise NoWave(f"A wave needs {_FEWEST_CELLS} cells whose beats can be matched.")
    middle, spread = positions[cells].mean(axis=0), grid.delays[cells].std()
    axes = axes_of(positions[cells] - middle)
    if axes is None:
        raise NoWave(_BENT)
    if not (spread > 0 and len(axes)):
        raise NoWave(_NO_GRADIENT)
    places = (positions[cells] - middle) @ axes.T
    radius = np.sqrt(places.var(axis=0).sum())
    delay_map = DelayMap.fitted_to(cells, places / radius, grid.delays[cells] / spread)
    if is_aliased(delay_map, grid):
        raise NoWave(_ALIASED)
    gradients = _gradients_of_a_wave(delay_map, grid.period / spread)
    fronts, change = _likely_fronts(delay_map, grid.deviations / spread)

    speed = _estimate(radius / spread / np.abs(fronts[:, 0]), level)
    # A front that winds, or turns from beat to beat, is slower than the mean delays make it seem.
    low = speed.low / gradients.detour / np.sqrt(1 + change)
    x, y, z = np.pad(heading_of(fronts) @ axes, ((0, 0), (0, 3 - axes.shape[1]))).T
    has_one_way = gradients.alignment > _ONE_WAY
    elevation = _angle(z, np.hypot(x, y), level) if has_one_way else NO_ESTIMATE
    origins = _origins(fronts, delay_map.places)
    origin = None if origins is None else _estimate(middle + radius * origins @ axes, level)
    if origin and (source := delay_map.rival_source) is not None:
        ends = origin.low, origin.high, positions[source]
        origin = replace(origin, low=np.min(ends, axis=0), high=np.max(ends, axis=0))
    return Wave(
        speed=estimate_of((speed.value, low, speed.high), level),
        direction=_angle(y, x, level) if has_one_way else NO_ESTIMATE,
        elevation=elevation if axes.shape[1] == 3 else None,
        origin=origin,
        length_unit=length_unit,
        misfit=spread * delay_map.misfits.std(),
        n_cells=len(delay_map.cells),
        n_beats=grid.n_cycles,
        n_dimensions=len(axes),
    ).with_units()
