"""The sentences of a methods section on a coupling function."""

from neo_oscinfer._support.text import counted, listing
from neo_oscinfer.results.coupling_function import CouplingFunction
from neo_oscinfer.results.summaries.intervals import percent, with_interval
from neo_oscinfer.wirings.reach import STRENGTH_MARGIN

OPENING = (
    "The coupling function (how each cell's rate depends on its lag behind each other) was "
    "inferred from spike times"
)
_FIT = (
    "Each cell's intervals were fitted with a sum of sine waves of its lags, by "
    "instrumental-variable regression: the lag predicted from earlier spikes kept an interval's "
    "own noise from being taken for a pull. The fit allowed for missing spikes and timing error, "
    "and for a slow change of period or an unrecorded common rhythm where one showed. The strength "
    "is 2π times the amplitude of the first harmonic of the change in a pair's lag, per cycle."
)
_OF_MANY = "Over several pairs it is the root mean square, times half the number of cells."


def of_any(level: str) -> list[str]:
    """The sentences that hold for every recording."""
    return [
        _FIT,
        f"Its {level} intervals come from a noncentral χ² with covariances from blocks of time. "
        f"They have a margin of {STRENGTH_MARGIN:.0%} for the error of the model, and were "
        "extended to the estimates under any rival model that the data did not rule out.",
    ]


def of_one(result: CouplingFunction) -> list[str]:
    """The model and the findings of a result that is not unsupported."""
    names = [listing([name]) for name in result.cycles.names]
    sentences = of_any(percent(result.confidence_level))
    if len(names) > 2:
        sentences.insert(1, _OF_MANY)
    source = "as given" if "ratio" in result.provenance["options"] else "as found from the data"
    ratio = ":".join(map(str, result.ratio)) if len(set(result.ratio)) > 1 else "one to one"
    sentences.append(
        f"The ratio of cycles was {ratio}, {source}, and the curves had "
        f"{counted(result.n_harmonics, 'harmonic')}."
    )
    if result.has_unseen_drive:
        sentences.append("An unrecorded rhythm showed in the intervals, and was fitted as a drive.")
    strength = with_interval(result.strength, symbol=" per cycle")
    shown = "" if result.strength.low > 0 else ", so no pull was shown"
    sentences.append(f"The strength was {strength}{shown}.")
    if len(names) == 2:
        sentences.append(
            f"The pull of unit {names[0]} on unit {names[1]} was "
            f"{with_interval(result.pulls[1, 0])}, and the reverse "
            f"{with_interval(result.pulls[0, 1])}."
        )
    return sentences
