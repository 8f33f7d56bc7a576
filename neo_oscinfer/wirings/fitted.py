"""What every wiring's fit tells the checks and the result."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from neo_oscinfer.alignment.assemble import Alignment
from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.alignment.pairs import Pair
from neo_oscinfer.alignment.resolution import Frames, frames_of
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.inference import FittedModel
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.wirings.reach import PULLS, Estimates, Values, with_margin

NOISES = ("noise", "lag_noise")
WIDEST_INTERVAL = 2.5  # the ratio of a gain's ends, up to which it is well measured
# Checks that need the exact filter look at this many spikes, enough for any effect that matters.
_SAMPLE_SPIKES, _MIN_SAMPLE_CYCLES = 10_000, 500
# The parameters that parts of a recording are compared by, and those that each has to itself.
_COMPARED = ("memory", "drive_memory", *PULLS, *NOISES)
_OF_EACH_PART = ("drift", "trend", "first_step", "free_step", "settled", "pace", "start")
# Deviances. A step that promises no more than the second is taken on trust, until parts differ.
_PART_TOLERANCE, _PART_GLANCE = 0.05, 4.0
_LONGER_FRAMES = 2.5  # times the step of the rounding, on which rounded times cluster too


class Options(NamedTuple):
    """What the user asks for, and knows of the recording. `jitter` is an SD in seconds."""

    method: str = "likelihood"
    level: float = 0.95
    jitter: float | None = None
    has_no_drive: bool = False
    has_partner: bool = False


@dataclass(frozen=True)
class Aligned:
    """The cells that a wiring keeps, and their cycles. A wiring may add what its fit needs."""

    cells: Cells
    alignment: Alignment

    @cached_property
    def frames(self) -> Frames:
        return frames_of(self.cells.recording, self.alignment.grid)

    @property
    def is_clustered(self) -> bool:
        """Whether the times gather on frames that are longer than any step of their rounding."""
        return self.frames.step > _LONGER_FRAMES * self.alignment.resolution

    @property
    def step(self) -> float:
        """That to which the times were rounded, or on which they cluster; 0 if there is none."""
        return self.frames.step if self.is_clustered else self.alignment.resolution


class Rival(NamedTuple):
    """Another explanation of the data. `deviance` says how much worse it fits them.

    `against` is the fit that it was compared with. `trains` lists the trains that both were fitted
    to, unless those are all.
    """

    deviance: float
    fit: Fit
    against: Fit
    trains: tuple[int, ...] = ()

    @property
    def estimates(self) -> Values:
        """The pulls and the variances, if this explanation is the true one."""
        known = {*self.fit.values, *self.fit.model.derived}
        return {name: self.fit[name] for name in (*PULLS, *NOISES, "jitter") if name in known}


class Wander(NamedTuple):
    """What shows of slow changes in the period. `evidence` is the deviance that they gain.

    `sd` is that of the cells' own wander, if the fit has one. `rivals` have another wander, and
    cannot be ruled out.
    """

    evidence: float = 0.0
    sd: float | None = None
    rivals: tuple[Rival, ...] = ()
    is_brief: bool = False  # it is gone in about a cycle
    is_ambiguous: bool = False  # a second rate shows in the lags, and may have another cause


class Pacing(NamedTuple):
    """How the common rhythm moves, and the deviance by which coupling beats a pacemaker.

    It is "free" to stray, as coupling predicts, or "led" by some of the cells, or the data leave
    that "open". It may be "trailing" another rhythm, "held" back by something, held almost
    "steady", or keep time with a "clock". Or the drive was "recorded", or the cells are "unpulled"
    by anything that a drive could feign.
    """

    kind: Literal[
        "free", "led", "open", "trailing", "held", "steady", "clock", "recorded", "unpulled"
    ]
    deviance: float = np.nan
    ignores_steps: bool = False  # the response to a recorded drive's changes was taken out


class Pattern(NamedTuple):
    """The correlation that is left in the fit's errors, and whether it is real and matters.

    If it lies in the common rhythm alone, the noise may be off by `noise_factor`, either way.
    """

    size: float
    matters: bool
    noise_factor: float | None = None


class Bend(NamedTuple):
    """The mean pull differs from that on small lags by the share `size`, or more if `is_least`.

    The lags' shape suggests that a kick would show `kicked` times the gain that they do.
    """

    size: float
    stiffens: bool = False
    is_least: bool = False
    kicked: float = 1.0

    @property
    def signed(self) -> float:
        """The mean pull over that on small lags, less 1."""
        return self.size if self.stiffens else -self.size / (1 + self.size)


class Neighbourhood(NamedTuple):
    """A tissue's links. `lost_share` of them led to cells that were set aside.

    The last two are correlations between neighbours' errors: in one cycle, and how much better one
    cell foretells the other than the reverse.
    """

    n_links: int
    lost_share: float
    unfeigned_pull: float | None  # the least global pull, where guessed links may feign one
    shared_errors: float
    one_way: float


class DirectedPulls(NamedTuple):
    """How well each cell's pull on each other is known.

    `vagueness` is a pull's typical standard error, over all the pulls on a train together. `total`
    is the sum of a pair's two, with its error.
    """

    vagueness: float
    converged: bool
    total: float = np.nan
    total_error: float = np.nan


def sample_of(grid: Grid) -> Grid:
    """The first cycles, for checks that would cost too much on all."""
    return grid.part(0, max(_SAMPLE_SPIKES // grid.n_trains, _MIN_SAMPLE_CYCLES))


class Outcome(ABC):
    """What any wiring's fit gives."""

    def __init__(self, aligned: Aligned, options: Options) -> None:
        self.aligned, self.options = aligned, options

    @property
    @abstractmethod
    def estimates(self) -> Estimates:
        """Those that the checks judge: the sampled ones, with a margin for the model's error."""

    def details(self) -> Estimates:
        """What else a result gives, or gives in the place of those."""
        return {}

    def reported(self) -> Estimates:
        """All that a result gives, unless it is unsupported."""
        return self.estimates | with_margin(self.details(), {})

    @property
    def wholes(self) -> Values:
        """For a pull that is a part of all the pull on a cell, that whole in its own terms."""
        return {}


class Fitted(Outcome):
    """A fit to common cycles. It overrides the rivals and facts that it has, on demand.

    Where one keeps its default, the check that asks for it has nothing to object to.
    """

    # The rivals. `without_pull` is None where the lags do not move at all.
    without_pull: Rival | None = None
    without_memory: Rival | None = None  # the lags are mere timing error
    with_free_jitter: Rival | None = None  # where the fit held the timing error
    with_fresh_starts: Rival | None = None  # each trial begins with lags of any size
    drifting: Rival | None = None  # the cells spread apart; only if that is shown
    parting: Rival | None = None  # likewise, if that is neither shown nor ruled out
    conducted: Rival | None = None  # a wave carries each delay onward

    wander: Wander = Wander()
    bend: Bend | None = None
    neighbourhood: Neighbourhood | None = None
    uneven_pair: Pair | None = None  # where the fit takes all pairs to be alike, and they are not
    loose_groups: tuple[int, int] | None = None  # the sizes of two not shown to be locked
    free_share: float = 0.0  # of the cells, which feel no pull
    slip_share: float = 0.0  # of the time, in which some neighbours slip
    pulls_may_cancel: bool = False  # the cells lie all around the cycle
    is_cut_short: bool = False  # later cycles were not needed
    loses_large_lags: bool = False
    with_large_lags: Rival | None = None  # the spikes that were lost so are put back
    drift_variance: float | None = None  # of the period; None if the fit reads the lags alone
    swing: float = 0.0  # the SD of a regular change of the period, which was taken out
    if_smoother: Values | None = None  # the estimates, if changes of the period hide noise
    memory: float = 0.0  # the share of a lag that a cycle leaves, where it can be negative
    noise_may_vanish: bool = False
    jitter_share: float = 0.0  # the fitted timing error's variance, over the common rhythm's noise
    least_rigid_coupling: float = 0.0  # below which cells with noise of their own are ruled out
    widest_interval: float = np.inf  # as a ratio of the gain's ends, if its middle is quoted
    widening: float = 1.0  # the factor by which deviances exceed χ²
    correlation: float = 0.0  # of the errors of the coupling and the noise
    has_directed_pulls: bool = False
    directed_pulls: DirectedPulls | None = None
    model: FittedModel | None = None  # to draw beside the data

    def __init__(self, aligned: Aligned, options: Options, fit: Fit) -> None:
        super().__init__(aligned, options)
        self.fit = fit

    @property
    @abstractmethod
    def sampled(self) -> Estimates:
        """The pulls and the common rhythm's noise, with intervals for sampling error alone."""

    @property
    @abstractmethod
    def pacing(self) -> Pacing: ...

    @property
    @abstractmethod
    def pattern(self) -> Pattern: ...

    @property
    @abstractmethod
    def dominance(self) -> float:
        """The common rhythm's noise over one cell's own."""

    @abstractmethod
    def movement(self, step: float) -> float:
        """The variance of the least movement in a cycle that frames of this step must resolve."""

    @cached_property
    def estimates(self) -> Estimates:
        return with_margin(self.sampled, self.wholes, is_bent=self.bend is not None)

    @property
    def grid(self) -> Grid:
        """The cycles as they were fitted."""
        return self.aligned.alignment.grid

    @property
    def converged(self) -> bool:
        return self.fit.converged

    @property
    def jitter_sd(self) -> float:
        return float(np.sqrt(self.fit["jitter"]))

    @cached_property
    def pulls(self) -> list[Estimate]:
        return [self.estimates[name] for name in PULLS if name in self.estimates]

    @property
    def shows_pull(self) -> bool:
        return any(pull.low > 0 for pull in self.pulls)

    def rate_in(self, fit: Fit) -> float:
        """The rate at which a usual lag dies away, by this or a like fit."""
        return fit["coupling"]

    def rival(self, other: Fit, against: Fit | None = None) -> Rival:
        """Another fit as a rival of this one, or of the fit that it is held `against`."""
        against = against or self.fit
        return Rival((other.deviance - against.deviance) / self.widening, other, against)

    def part(self, start: int, stop: int, *, is_glance: bool = False) -> Rival | None:
        """Some cycles with pulls and noises of their own. None if they allow no fit.

        A glance gives about the same deviance, but no estimates.
        """
        tolerance = _PART_GLANCE if is_glance else _PART_TOLERANCE
        fit, part = self.fit, self.fit.likelihood.observations.part(start, stop)
        shared = {name: fit[name] for name in fit.values if name not in _OF_EACH_PART}
        as_whole = fit.refit(fit.model.holding(**shared), on=part, tolerance=tolerance)
        others = {name: shared[name] for name in shared if name not in _COMPARED}
        apart = as_whole.refit(fit.model.holding(**others), tolerance=tolerance)
        gain = (as_whole.deviance - as_whole.promised) - (apart.deviance - apart.promised)
        return Rival(-max(gain, 0.0) / self.widening, apart, as_whole)

    @property
    def part_freedom(self) -> int:
        """The number of parameters that each part has of its own."""
        return sum(name in self.fit.values for name in _COMPARED)

    @property
    def tail_factor(self) -> float:
        """By how much heavy tails enlarge a variance's standard error."""
        return 1.0
