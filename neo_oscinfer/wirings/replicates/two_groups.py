"""Is a population two groups that pass each other by, though their cells overlap?

A slowly widening gap between two groups looks like one population with a weak pull. So the cells
are fitted as a mixture of two groups twice: with a gap that widens steadily, and with one that the
pull brings to rest.
"""

from dataclasses import dataclass, replace

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.statespace.engines.many_series import SeriesDeviances, SeriesValues
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.model.relaxation import SeriesTerm, series_number
from neo_oscinfer.wirings.replicates.fitting import Population
from neo_oscinfer.wirings.replicates.series import CellSeries

# The gap's first step, and the share of the cells that fall behind.
_GAP = SeriesTerm(
    series_number("gap", 1.0, 0.0, 1e4), series_number("late_share", 0.5, 0.1, 0.9, 0.2)
)
_LEAST_START = 0.1  # a search cannot leave a gap of zero, where the two groups are one
_FEWEST_CELLS = 20  # the curvature comes from the cells' scores, so it needs several a parameter


@dataclass(frozen=True)
class _TwoGroups(CellSeries):
    is_held: bool = False

    def _mixed_deviances(self, values: SeriesValues) -> Floats:
        series, share = self.series, values["late_share"]
        cycles = np.arange(series.values.shape[1])
        gaps = values["gap"] * np.cumsum(np.exp(-values["coupling"] * self.is_held * cycles))
        late, early = (
            replace(self, series=series._replace(values=series.values - lead * gaps)).deviances(
                values
            )
            for lead in (1 - share, -share)
        )
        return -2 * np.logaddexp(np.log(share) - late / 2, np.log1p(-share) - early / 2)

    def compare(self, values: SeriesValues) -> SeriesDeviances:
        variants = zip(*np.broadcast_arrays(*values.values()), strict=True)
        deviances = np.column_stack(
            [self._mixed_deviances(dict(zip(values, each, strict=True))) for each in variants]
        )
        # The scores' scatter stands in for the curvature, which has no closed form in a mixture.
        scores = deviances[:, 1:] - deviances[:, :1]
        return SeriesDeviances(deviances, scores.T @ scores / 2)


def parting_groups(population: Population, threshold: float) -> Fit | None:
    """The fit of two groups that keep parting, if it beats one population by `threshold`.

    It must also beat two groups that are held together, since coupled cells may be of two kinds.
    """
    plain, groups = population.plain, _TwoGroups(**vars(population.series))
    if len(groups.series.values) < _FEWEST_CELLS:
        return None
    model, step = plain.model.including(_GAP), plain.scaled_values["first_step"]
    gap = max(np.sqrt(step), _LEAST_START)
    start = {"gap": gap, "coupling": max(2 * plain["coupling"], 0.4)}
    parting = plain.refit(model, on=groups, start=start)
    if not population.best.deviance - parting.deviance > threshold:
        return None
    start = {"gap": 1.5 * gap, "late_share": parting["late_share"]}
    start["first_step"] = plain["first_step"] / 2
    held = plain.refit(model, on=replace(groups, is_held=True), start=start)
    return parting if parting.deviance < held.deviance else None
