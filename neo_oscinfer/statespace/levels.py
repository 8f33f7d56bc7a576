"""Levels of evidence. A dozen checks at one false alarm in 1,000 each don't add up to grumbling."""

from scipy.special import chdtri

RARE_CHANCE = 0.001
RARE_Z = 3.1  # one-sided
RARE_DEVIANCE = RARE_Z**2  # the same, for a parameter at the end of its range
TWO_SIDED_DEVIANCE = 10.8  # the same, for one that may differ either way
WEAK_DEVIANCE = 3.84  # the edge of a 95% interval


def chi_square_limit(freedom: float, chance: float = RARE_CHANCE) -> float:
    """The value that χ² with these degrees of freedom exceeds with this chance."""
    return float(chdtri(freedom, chance))
