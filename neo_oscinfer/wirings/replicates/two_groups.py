"""Is a population two groups that pass each other by, though their cells overlap?

A slowly widening gap between two groups looks like one population with a weak pull. So the cells
are fitted as a mixture of two groups twice: with a gap that widens steadily, and with one that the
pull brings to rest.
"""

from dataclasses import dataclass, replace

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.wirings.replicates.fitting import Population, Replicates
from neo_oscinfer.wirings.series import Range, Terms, Values

# The gap's first step, and the share of the cells that fall behind.
_RANGES = {"gap": Range(longest_step=0.5), "late_share": Range(0.1, 0.9, 0.2)}
_LEAST_START = 0.1  # a search cannot leave a gap of zero, where the two groups are one
_FEWEST_CELLS = 20  # the curvature comes from the cells' scores, so it needs several a parameter


@dataclass(frozen=True)
class _TwoGroups:
    replicates: Replicates
    is_held: bool

    def _deviances(self, values: Values) -> Floats:
        series, share = self.replicates.series, values["late_share"]
        cycles = np.arange(series.values.shape[1])
        gaps = values["gap"] * np.cumsum(np.exp(-values["coupling"] * self.is_held * cycles))
        late, early = (
            replace(
                self.replicates, series=series._replace(values=series.values - lead * gaps)
            ).deviances(values)
            for lead in (1 - share, -share)
        )
        return -2 * np.logaddexp(np.log(share) - late / 2, np.log1p(-share) - early / 2)

    def __call__(self, values: Values) -> Terms:
        variants = zip(*np.broadcast_arrays(*values.values()), strict=True)
        deviances = np.column_stack(
            [self._deviances(dict(zip(values, own, strict=True))) for own in variants]
        )
        # The scores' scatter stands in for the curvature, which has no closed form in a mixture.
        scores = deviances[:, 1:] - deviances[:, :1]
        return Terms(deviances, scores.T @ scores / 2)


def groups_part(population: Population, threshold: float) -> bool:
    """Whether two groups that keep parting beat one population, by `threshold` in deviance.

    They must also beat two groups that are held together, since coupled cells may be of two kinds.
    """
    plain, replicates = population.plain, population.replicates
    if len(replicates.series.values) < _FEWEST_CELLS:
        return False
    step = max(np.sqrt(plain["first_step"]), _LEAST_START)
    start = replace(plain, ranges={**plain.ranges, **_RANGES}).freeing(gap=step, late_share=0.5)
    parting = replace(start, terms=_TwoGroups(replicates, is_held=False))
    parting = parting.starting_at(coupling=max(2 * plain["coupling"], 0.4)).fitted()
    if not population.best_deviance - parting.deviance > threshold:
        return False
    held = replace(start, terms=_TwoGroups(replicates, is_held=True)).starting_at(
        gap=1.5 * step, late_share=parting["late_share"], first_step=plain["first_step"] / 2
    )
    return parting.deviance < held.fitted().deviance
