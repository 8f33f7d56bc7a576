"""What the checks look at, and the form of their answers."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.text import printable
from neo_oscinfer.alignment.assemble import Alignment
from neo_oscinfer.alignment.resolution import clustering_of, clustering_on
from neo_oscinfer.alignment.tempo import Tempo, follow_tempo
from neo_oscinfer.checks.lag_shape import Bend, bend_of
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.data.moments import variance_of_span
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.paper.bootstrap import Moments
from neo_oscinfer.results.base import Regime, Status
from neo_oscinfer.results.inference import Alternative
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.model.components import kept_share
from neo_oscinfer.statespace.optimiser import ROUGH
from neo_oscinfer.wirings.all_to_all.choice import Choice
from neo_oscinfer.wirings.all_to_all.intervals import Profiled, tail_factor

# Levels of evidence. A dozen checks at one false alarm in 1,000 each don't add up to grumbling.
RARE_Z = 3.1  # one-sided, 1 in 1,000
RARE_DEVIANCE = RARE_Z**2  # the same, for a parameter at the end of its range
WEAK_DEVIANCE = 3.84  # the edge of a 95% interval

# Lag variances this far apart, a factor of two in SD, are not those of trains coupled alike.
UNEVEN_LAGS = 4.0

# Checks that need the exact filter look at this many spikes, enough for any effect that matters.
_SAMPLE_SPIKES, _MIN_SAMPLE_CYCLES = 10_000, 500
_DRIFT_ORDER = 32
_MOST_RANKED = 64  # trains
# Times that cluster with strength R are off by R / 4.4 of a frame (SD): here by 0.3 SD of a period.
_CLUSTERING_MATTERS = 1.3
_CLUSTERED_TRAINS = 2  # the trains of one recording share their frames
_RATES_TRIED = (0.1, 0.2, 0.5, 1.0, 2.0)
RIGID_COUPLING = 1.0  # per cycle; it takes out two thirds of a lag


class Finding(NamedTuple):
    """`regime` is the kind of rhythm, where this finding shows it or leaves it open."""

    status: Status
    figure: float
    message: str
    regime: Regime | None = None


class ExtremePairs(NamedTuple):
    """The two trains whose lag varies least, the two whose lag varies most, and the ratio."""

    tightest: list[int]
    loosest: list[int]
    unevenness: float


def untested(why: str) -> Finding:
    return Finding("untested", np.nan, why)


ONE_TRAIN = untested(
    "One train cannot tell a partner's pull from self-correction or a pacemaker. The number is "
    "a coupling only as far as the cell has a partner, and corrects nothing by itself."
)


class Claims(NamedTuple):
    """What the user says of the recording. `jitter` is an SD in seconds."""

    jitter: float | None = None
    has_no_drive: bool = False
    has_partner: bool = False


@dataclass(frozen=True)
class Evidence:
    """`answer` is the chosen method's. `fitted` and `choice` are None if nothing was fitted."""

    method: str
    recording: Recording
    alignment: Alignment
    moments: Moments
    answer: Alternative
    fitted: Profiled | None = None
    choice: Choice | None = None
    claims: Claims = Claims()  # noqa: RUF009
    is_population: bool = False

    @property
    def grid(self) -> Grid:
        """The cycles as they were fitted."""
        return self.fitted.fit.grid if self.fitted else self.alignment.grid

    @property
    def is_driven(self) -> bool:
        return self.recording.drive is not None

    @property
    def terms(self) -> Choice:
        assert self.choice is not None, "the length check lets no such evidence through"
        return self.choice

    @property
    def fit(self) -> Fit:
        """The fit behind the answer. The formulas rest on the standard model."""
        return self.terms.fit if self.method == "likelihood" else self.terms.standard

    @cached_property
    def lag_sd(self) -> float:
        if self.is_driven and self.grid.n_trains == 1:
            return float(np.sqrt(mean_of_finite(self.alignment.grid.lags**2)))
        return float(self.moments.zeta)

    @cached_property
    def coupling_needed(self) -> float:
        """Cells with noise of their own, and any weaker pull, would have shown larger lags.

        It is small where a large timing error could hide those lags.
        """
        assert self.fitted is not None, "the length check lets no such evidence through"
        plain, needed = self.terms.plain, 0.0
        for rate in _RATES_TRIED:
            memory = float(np.exp(-rate))
            least = float(self.grid.n_trains * self.fitted.noise.low * kept_share(memory))
            rival = plain.model.holding(memory=memory).bounded(lag_noise=(least, np.inf))
            start = {"lag_noise": max(least, plain["lag_noise"])}
            if plain.deviance_of(rival, start, ROUGH) < WEAK_DEVIANCE:
                break
            needed = rate
        return needed

    @property
    def is_rigid(self) -> bool:
        """Whether lags that are not remembered are too small to be hiding a weak pull."""
        return self.coupling_needed >= RIGID_COUPLING

    @cached_property
    def bend(self) -> Bend | None:
        if self.grid.with_drive.n_trains == 1:
            return None
        step = self.alignment.resolution or self.clustering[0]
        return bend_of(self.fit, step, self.answer.coupling)

    @cached_property
    def clustering(self) -> tuple[float, float]:
        """The frame step and the vector strength of the train that clusters most on its frames."""
        indices = range(min(len(self.recording.trains), _CLUSTERED_TRAINS))
        return max(map(self._clustering_of, indices), key=lambda own: own[1])

    def clustering_matters(self, frame: float, strength: float) -> bool:
        return bool(
            strength * frame > _CLUSTERING_MATTERS * np.sqrt(variance_of_span(self.grid, 1))
        )

    def _clustering_of(self, index: int) -> tuple[float, float]:
        times, period = self.recording.trains[index].times, self.grid.period
        if frame := (self.step_of(index, "detect_events") or {}).get("sample_s"):
            strength = clustering_on(times, period, frame)
            if self.clustering_matters(frame, strength):
                return frame, strength
        return clustering_of(times, period)

    def step_of(self, index: int, kind: str) -> dict[str, Any] | None:
        """The settings of one of the steps that made a train, if it was taken."""
        key = self.recording.with_drive[index].name, kind
        return next((s for s in self.recording.steps if (s["unit"], s["step"]) == key), None)

    @property
    def or_pass_jitter(self) -> str:
        return ", or pass jitter if you know it" * (self.claims.jitter is None)

    @property
    def with_a_span(self) -> str:
        """How to choose a time, for a user who has not yet chosen one."""
        is_chosen = bool({"t_start", "t_stop", "epochs"} & set(self.recording.asked))
        return "" if is_chosen else ", with t_start and t_stop"

    @cached_property
    def tail_factor(self) -> float:
        return tail_factor(self.fit)

    def unit(self, index: int) -> str:
        return f"unit {printable(self.recording.with_drive[index].name, 60)}"

    @cached_property
    def own_tempos(self) -> list[Tempo | None]:
        """Each train's tempo, found without the others; and last the drive's."""
        return [follow_tempo([train]) for train in self.recording.with_drive]

    @cached_property
    def sample(self) -> Grid:
        """The first cycles, for checks that need the exact filter."""
        return self.grid.part(0, max(_SAMPLE_SPIKES // self.grid.n_trains, _MIN_SAMPLE_CYCLES))

    @cached_property
    def extreme_pairs(self) -> ExtremePairs:
        pairs = list(combinations(self.grid.some_trains.tolist(), 2)) or [(0, 0)]
        lags = self.sample.deviations
        variances = np.array([mean_of_finite((lags[i] - lags[j]) ** 2) for i, j in pairs])
        tightest = np.nan_to_num(variances, nan=np.inf).argmin()
        loosest = np.nan_to_num(variances).argmax()
        least, most = variances[tightest], variances[loosest]
        unevenness = most / max(least, 1e-12 * most) if most > 0 else 1.0
        return ExtremePairs(list(pairs[tightest]), list(pairs[loosest]), float(unevenness))

    @cached_property
    def loosest_pair(self) -> tuple[list[int], float]:
        """The pair that is held least, and its lag variance over that of the pair held most.

        In a population the extremes would be chance, and cells differ in their noise. So pairs are
        taken from near the ends, by how far their lag ranges beside its own steps.
        """
        if not self.is_population:
            return self.extreme_pairs[1:]
        cells = self.grid.some_trains[:: len(self.grid.some_trains) // _MOST_RANKED + 1]
        pairs, lags = list(combinations(cells.tolist(), 2)), self.sample.deviations
        variances, steps = (
            np.array([mean_of_finite((own[i] - own[j]) ** 2) for i, j in pairs])
            for own in (lags, self.sample.changes(lags, 1))
        )
        ranges = np.nan_to_num(variances / np.where(steps > 0, steps, np.nan))
        tight, loose = np.argsort(ranges)[[len(pairs) // 20, -1 - len(pairs) // 20]]
        return list(pairs[loose]), float(ranges[loose] / (ranges[tight] or np.inf))

    @cached_property
    def drifts(self) -> bool:
        fit, has_trend = self.fit, self.fit.values.get("trend", 0) > 0
        return has_trend or fit.deviance_of(fit.model.holding(drift=0)) > RARE_DEVIANCE

    @cached_property
    def variance_of_rate(self) -> float:
        """How much long spans vary beyond what the noise explains, per cycle squared."""
        if self.is_driven:
            return 0.0
        grid, fit = self.grid, self.fit
        order = int(np.clip(np.diff(grid.stretches).max() // 4, 1, _DRIFT_ORDER))
        observed = variance_of_span(grid, order)
        excess = np.nan_to_num(observed - fit.span_variances(order, drift=0, trend=0))
        # Each stretch has its own period in the fit, so differences between them need no drift.
        if len(grid.stretches) == 1 and not self.drifts:
            return 0.0
        chance = 3 * np.sqrt(2 * order / grid.n_cycles) * order * fit["noise"]
        return float(excess / order**2) if excess > chance else 0.0
