"""Each number of an `Inference`, with what it means for this kind of recording."""

from math import isfinite, isinf, log, sqrt

from neo_oscinfer._support.text import duration, listing, number
from neo_oscinfer.results.summaries.intervals import (
    ends_of,
    noise_text,
    small_time,
    time_text,
    with_interval,
)
from neo_oscinfer.results.summaries.views import EstimateView, InferenceView

METHOD_NAMES = {"likelihood": "Likelihood", "I": "Method I", "II": "Method II"}

# For tables and comparisons, whose recordings may be of either kind.
DRIVEN_MEANING = (
    "For one follower of a drive, coupling and noise are those of its lag behind the drive. For "
    "several, the coupling is what they add to the drive's pull among themselves, and the noise "
    "is that of their mean lag."
)
_MOST_DELAYS = 8

Row = tuple[str, str, str]


def n_followers(result: InferenceView) -> int:
    """Zero without a drive."""
    return 0 if result.cycles.drive_times is None else result.cycles.n_trains


def is_posterior(result: InferenceView) -> bool:
    return result.statistics.fitted is not None and result.statistics.fitted.is_posterior


def is_population(result: InferenceView) -> bool:
    """Whether it was fitted cell by cell."""
    return result.statistics.fitted is not None and "own periods" in result.statistics.fitted.terms


def overshoots(result: InferenceView) -> bool:
    return result.gain is not None and bool(result.gain.value > 1)


def estimates_title(result: InferenceView) -> str:
    level = f"{100 * result.confidence_level:g}%"
    if is_posterior(result):
        return f"Posterior medians, with {level} credible intervals"
    return f"{METHOD_NAMES[result.method]}, with {level} intervals"


def _fading(rate: float, result: InferenceView) -> str:
    """What a lag does that dies away at this rate per cycle."""
    if isinf(rate):
        return "is gone within a cycle, faster than spike times can show"
    if rate == 0:
        return "does not shrink"
    cycles = log(2) / rate
    return (
        f"halves in {number(cycles, 2)} cycles ({duration(cycles * float(result.cycles.period))})"
    )


def _coupling_meaning(result: InferenceView) -> str:
    rate, low, high = ends_of(result.coupling)
    if is_population(result) and low == 0:
        return f"At the most, a lag {_fading(high, result)}. It may not shrink at all."
    if n_followers(result) > 1 and result.drive_pull is not None:
        return (
            "This is what the followers add to the drive's pull among themselves. With both, a lag "
            f"between them {_fading(rate + ends_of(result.drive_pull)[0], result)}."
        )
    lag = "A lag behind the drive" if n_followers(result) else "A lag"
    if overshoots(result):
        return f"{lag} changes its sign each cycle, and its size {_fading(rate, result)}."
    return f"{lag} {_fading(rate, result)}."


def _of_a_period(seconds: float, result: InferenceView) -> str:
    return f"{number(100 * seconds / float(result.cycles.period), 2)}% of a period"


def _noise_meaning(result: InferenceView) -> str:
    shifted = ("the common rhythm", "the lag behind the drive", "the followers' mean lag")
    size = sqrt(float(result.noise.value))
    if is_population(result):
        own = size * sqrt(result.cycles.n_trains)
        return (
            f"Each cycle shifts one cell at random by {small_time(own, result.cycles)} (SD), "
            f"{_of_a_period(own, result)}, and so the cells' mean by "
            f"{small_time(size, result.cycles)}. Noise that all the cells share is not included."
        )
    return (
        f"Each cycle shifts {shifted[min(n_followers(result), 2)]} at random by "
        f"{small_time(size, result.cycles)} (SD), {_of_a_period(size, result)}."
    )


def _gain_meaning(result: InferenceView) -> str:
    if n_followers(result) > 1:
        return (
            "The share that the followers make up in one cycle, of what the drive leaves of a lag "
            "between them."
        )
    lag = "a lag behind the drive" if n_followers(result) else "a lag"
    beyond = "; above 1, as here, it is overcorrected" * overshoots(result)
    return f"The share of {lag} that is made up in one cycle{beyond}."


def _pull_meaning(pull: EstimateView, result: InferenceView) -> str:
    if n_followers(result) == 1:
        return "The same as the coupling, since there is one follower."
    fading = _fading(ends_of(pull)[0], result)
    return f"At which the followers' mean lag behind the drive {fading}."


def _delay_rows(delay: EstimateView, result: InferenceView) -> list[Row]:
    units = [f"unit {listing([name])}" for name in result.cycles.names]
    if not n_followers(result):
        if len(units) != 2:
            return []
        return [
            (
                "Delay",
                time_text(delay, result.cycles),
                f"The mean time of {units[0]} less that of {units[1]}.",
            )
        ]
    if len(units) > _MOST_DELAYS:
        span = " to ".join(
            small_time(float(x), result.cycles) for x in (delay.value.min(), delay.value.max())
        )
        return [("Delays", span, "The range of the followers' mean times less that of the drive.")]
    each = [delay] if len(units) == 1 else [delay[n] for n in range(len(units))]
    return [
        ("Delay", time_text(own, result.cycles), f"The mean time of {unit} less that of the drive.")
        for unit, own in zip(units, each, strict=True)
    ]


def lag_sd_meaning(result: InferenceView) -> str:
    if n_followers(result) == 1:
        return "The SD of the lag behind the drive."
    if result.cycles.n_trains == 2:
        return "The SD of the lag between the two cells."
    return "Twice the SD of a cell's lag behind the cells' mean."


def estimate_rows(result: InferenceView) -> list[Row]:
    """Each number's name, its value, and what it means. The coupling and the noise come first."""
    rows = [
        (
            "Coupling",
            with_interval(result.coupling, symbol=" per cycle"),
            _coupling_meaning(result),
        ),
        ("Noise", noise_text(result.noise, result.cycles), _noise_meaning(result)),
    ]
    if result.gain is not None:
        rows.append(("Gain", with_interval(result.gain), _gain_meaning(result)))
    if (pull := result.drive_pull) is not None:
        text = with_interval(pull, symbol=" per cycle")
        rows.append(("Drive pull", text, _pull_meaning(pull, result)))
    if result.wander is not None:
        share = _of_a_period(float(result.wander.value), result)
        meaning = f"The SD of the slow changes in a cell's own period, {share}."
        rows.append(("Wander", time_text(result.wander, result.cycles), meaning))
    if result.delay is not None:
        rows += _delay_rows(result.delay, result)
    if result.jitter is not None:
        rows.append(
            ("Jitter", time_text(result.jitter, result.cycles), "The SD of the timing error.")
        )
    if result.description is None and isfinite(zeta := float(result.statistics.lag_sd)):
        rows.append(("Lag SD", small_time(zeta, result.cycles), lag_sd_meaning(result)))
    return rows
