"""What `infer` returns."""

from dataclasses import dataclass
from math import isfinite, isnan

import quantities as pq

from neo_oscinfer._support.text import listing
from neo_oscinfer.results.base import Analysis
from neo_oscinfer.results.coupling_function import CouplingFunction
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.quantities import Row
from neo_oscinfer.results.summaries.description import (
    description_section,
    lag_sd_meaning,
    regime_sentences,
)
from neo_oscinfer.results.summaries.estimates import SAMPLING, bend_row, estimate_rows, n_followers
from neo_oscinfer.results.summaries.grounds import (
    checks_section,
    ground_sections,
    reasons_of,
    refusal_sections,
    verdict_section,
)
from neo_oscinfer.results.summaries.intervals import (
    noise_text,
    percent,
    small_time,
    time_text,
    with_interval,
)
from neo_oscinfer.results.summaries.sections import Section

_METHOD_NAMES = {"likelihood": "Likelihood", "I": "Method I", "II": "Method II"}
_MOST_DELAYS = 8


@dataclass(frozen=True)
class Alternative:
    """One method's raw answer, whatever the verdict.

    `reason` says why it is NaN, if it is. `n_failed_resamples` counts the bootstrap resamples
    in which the formula had no meaning. `correlation` is that of the two estimates' errors.
    """

    coupling: Estimate
    noise: Estimate
    reason: str | None = None
    n_failed_resamples: int = 0
    correlation: float = 0.0


@dataclass(frozen=True)
class FittedModel:
    """The likelihood's best model, whatever the verdict, to draw beside the data.

    Attributes
    ----------
    memory : float
        The share of a lag that is left after a cycle; with a drive, of the followers' mean lag.
    noise, jitter, drift : Quantity
        The noise, the SD of the timing error, and that of the period's slow changes.
    lag_sd : Quantity
        ζ without the timing error; with a drive, the SD of the followers' mean lag behind it.
    terms : tuple of str
        What was added to the standard model: "wander", "common wander", "trial delays",
        "swing", "held mean", "overshoot", "drive" or "free cells".
    span_variances : tuple of float
        The model's V_m in s², without drift, for m from 1 to at most 50. For the wiring
        "replicates", the variances of the change in a cell's distance from the cycle's mean.
    lag_autocorrelation : tuple of float
        The model's, for 1 to 50 cycles. Empty for "replicates", and for a lone train.
    is_posterior : bool
        Whether the estimates are medians of a posterior.
    bend : float
        By roughly what share the coupling exceeds the pull on small lags. It is negative where
        large lags are pulled back less strongly, and 0 where the pull is not shown to be bent.
    """

    memory: float
    noise: pq.Quantity
    lag_sd: pq.Quantity
    jitter: pq.Quantity
    drift: pq.Quantity
    terms: tuple[str, ...] = ()
    span_variances: tuple[float, ...] = ()
    lag_autocorrelation: tuple[float, ...] = ()
    is_posterior: bool = False
    bend: float = 0.0


@dataclass(frozen=True, eq=False)
class Statistics:
    """The moments behind Methods I and II.

    Attributes
    ----------
    period_variances : Quantity
        V_1, V_2 and V_3.
    period_covariances : Quantity
        G_1 and G_2.
    lag_sd : Quantity
        ζ, centred; NaN for a lone train. For one follower, the SD of its lag behind the drive.
    resolution : Quantity
        The step to which the times were found to be rounded; 0 if none was found. Where the
        trains differ in it, this is the RMS of their steps.
    block_length : int
        The cycles in a block of the bootstrap.
    fitted : FittedModel or None
        None where the cycles allow no fit.
    """

    period_variances: pq.Quantity
    period_covariances: pq.Quantity
    lag_sd: pq.Quantity
    resolution: pq.Quantity
    block_length: int
    fitted: FittedModel | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Inference(Analysis):
    """The verdict on one recording, and the numbers that it allows.

    Attributes
    ----------
    verdict : {"supported", "doubtful", "unsupported"}
        Whether the numbers can be believed on these data.
    checks : tuple of Check
        The grounds for the verdict.
    confidence_level : float
    provenance : dict
        The package's version, the sources, the ids, the options, the seed, and the steps that
        made the trains, such as `detect_events`.
    wiring : {"all-to-all", "driven", "replicates", "neighbours", "pairwise"}
        The model of who pulls on whom that made the numbers.
    method : str
        The method that `coupling` and `noise` come from.
    coupling : Estimate
        `|c|κ`, the rate per cycle at which an imposed lag dies away, on average, in these noisy
        cells. With a drive, it is that of one follower's lag behind it, or what several add to its
        pull among themselves. If unsupported, its value is NaN. Its `low` and `high` then hold a
        bound where there is one: from above for unlocked cells, and from below for rigid ones.
    noise : Estimate
        aD, the variance that each cycle adds to the common rhythm, in s², with any noise that the
        cells share. With a drive, it is the variance that enters the followers' mean lag in each
        cycle. NaN if unsupported.
    cell_noise : Estimate or None
        The variance that each cycle adds to one cell, in s², without any noise that the cells
        share. NaN if unsupported, and None for a lone train or under a drive.
    cycles : Cycles
        Its `names` give the order of the cells in every array of the result.
    jitter : Estimate or None
        The SD of the timing error. None where it was not fitted.
    wander : Estimate or None
        The SD of the slow changes in a cell's own period. None where none was fitted, or if
        unsupported.
    set_aside : tuple of SetAside
        The cells that were left out, each with its reason. They are not in `cycles`.
    regime : {"coupled", "rigid", "unlocked", "driven", "arrhythmic", "undetermined"}
        What kind of rhythm this is, whatever the verdict. Rigid cells are locked within one
        cycle, or their beat is conducted, or they are one source.
    description : Description or None
        The period, its CV, the phase, the lag SD, the synchrony and the noise, whatever the
        verdict. None in a stored result that was made without one.
    groups : CellGroups or None
        The phase between the groups of cells and the synchrony within each, if you gave `groups`.
    alternatives : dict of str to Alternative
        The raw answer of each method that can run on this number of trains.
    statistics : Statistics
    delay : Estimate or None
        For a pair, the first train's time less the second's; for more, each train's time less
        their mean; with a drive, less the drive's. None for a lone train, or if unsupported.
    gain : Estimate or None
        The share of a lag that is made up in one cycle, 1 − ρ. Above 1 the cells overcorrect, and
        `coupling` is ``−ln|ρ|``. NaN if unsupported, and None in a result of format version 1.
    drive_pull : Estimate or None
        The rate per cycle at which a lag behind the recorded drive dies away. None without a
        drive, and NaN if unsupported.
    coupling_function : CouplingFunction or None
        What `infer_coupling_function` gives, where the lag visits enough of the cycle, and else
        None. It has a verdict of its own, and its `strength` stands where there is no `coupling`.
    """

    method: str
    alternatives: dict[str, Alternative]
    statistics: Statistics
    delay: Estimate | None = None
    gain: Estimate | None = None
    drive_pull: Estimate | None = None
    coupling_function: CouplingFunction | None = None

    _topic = "coupling and noise"

    def _sections(self) -> list[Section]:
        function = self.coupling_function
        if self.verdict == "unsupported":
            return self._drifting_sections(function) if function else refusal_sections(self)
        verdict, estimates = verdict_section(self), self._estimates_section()
        rest = [description_section(self), self._alternatives_section(), *ground_sections(self)]
        if function is None:
            return [verdict, estimates, *rest]
        if self.verdict == "supported":
            title = f"The coupling function, from the slips ({function.verdict})"
            slips = Section(title, reasons_of(function), paragraphs=[function.finding])
            return [verdict, estimates, slips, *rest]
        title = "The coupling between the slips is doubtful: its numbers, below, may be off."
        checks = checks_section(function)._replace(title="Checks of the coupling function")
        return [
            *function.leading_sections(),
            verdict._replace(title=title),
            estimates,
            *rest,
            checks,
        ]

    def _drifting_sections(self, function: CouplingFunction) -> list[Section]:
        """The sections where the coupling function is the only answer."""
        title = "The coupling, which is a quantity of locked cells, is unsupported"
        refusal = Section(title, reasons_of(self), paragraphs=regime_sentences(self))
        return [
            *function.leading_sections(),
            description_section(self),
            refusal,
            *ground_sections(function),
        ]

    def _estimates_section(self) -> Section:
        level = percent(self.confidence_level)
        title = f"{_METHOD_NAMES[self.method]}, with {level} intervals"
        if self.statistics.fitted and self.statistics.fitted.is_posterior:
            title = f"Posterior medians, with {level} credible intervals"
        rows = estimate_rows(self) + self._delay_rows()
        if self.statistics.fitted and self.statistics.fitted.bend:
            rows.append(bend_row(self.statistics.fitted.bend))
        lag_sd = float(self.statistics.lag_sd)
        if self.description is None and isfinite(lag_sd):
            rows.append(Row("Lag SD", small_time(lag_sd, self.cycles), lag_sd_meaning(self)))
        return Section(title, rows=rows, n_main_rows=2, note=SAMPLING)

    def _delay_rows(self) -> list[Row]:
        """A row for a pair's delay, or for each follower's behind a drive."""
        delay, cycles = self.delay, self.cycles
        if delay is None or not (n_followers(self) or cycles.n_trains == 2):
            return []
        if cycles.n_trains > _MOST_DELAYS:
            first, last = (small_time(float(end(delay.value)), cycles) for end in (min, max))
            meaning = "The range of the followers' mean times less that of the drive."
            return [Row("Delays", f"{first} to {last}", meaning)]
        units = [f"unit {listing([name])}" for name in cycles.names]
        origin = "the drive" if n_followers(self) else units.pop()
        return [
            Row(
                "Delay",
                time_text(delay[place] if len(units) > 1 else delay, cycles),
                f"The mean time of {unit} less that of {origin}.",
            )
            for place, unit in enumerate(units)
        ]

    def _alternatives_section(self) -> Section:
        rows = []
        for method, answer in self.alternatives.items():
            if method == self.method:
                continue
            text = f"no answer. {answer.reason}"
            if not isnan(answer.coupling.value):
                noise = noise_text(answer.noise, self.cycles)
                text = f"coupling {with_interval(answer.coupling)}, noise {noise}"
            rows.append((_METHOD_NAMES[method], text))
        title = "Other methods on the same cycles, which the verdict does not cover"
        return Section(title, rows=rows, note="Methods I and II ignore timing error and drift.")

    def __repr__(self) -> str:
        function = self.coupling_function
        strength = f", strength={function.strength.value:.4g}" if function else ""
        return (
            f"Inference(verdict={self.verdict!r}, regime={self.regime!r}, method={self.method!r}, "
            f"coupling={self.coupling.value:.4g}, noise={float(self.noise.value):.4g} s**2"
            f"{strength})"
        )
