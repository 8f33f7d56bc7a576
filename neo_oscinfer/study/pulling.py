"""Find the pairs of units that pull on each other without locking."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from scipy.special import chdtrc

from neo_oscinfer._support.progress import counted_by, progress
from neo_oscinfer.alignment.one_by_one import OwnRhythm, own_rhythms
from neo_oscinfer.data.recording import Cut
from neo_oscinfer.data.train import Train
from neo_oscinfer.inference.assembly import inference_of
from neo_oscinfer.inference.settings import Settings
from neo_oscinfer.results.tables import Findings, row_of
from neo_oscinfer.statespace.levels import chi_square_limit
from neo_oscinfer.wirings.base import CannotFit
from neo_oscinfer.wirings.drifting.wiring import clearest_ratio

Pair = tuple[Train, Train]

# The screen takes timing error for noise, which leaves at least about this share of the evidence.
_SCREENED_SHARE = 0.4
# The far tail of χ² is heavier by this factor where a lag moves at random, or the cells wander.
_INFLATION = 1.3


def _may_pull(rhythms: Sequence[OwnRhythm], n_cells: int, least: float) -> bool:
    try:
        return clearest_ratio(rhythms, n_cells)[0] > _SCREENED_SHARE * least
    except CannotFit:
        return False


def pulling_pairs(
    wells: Sequence[Sequence[Train]], drive: Train | None, cut: Cut, settings: Settings
) -> Iterator[tuple[Pair, Findings]]:
    """Each pair within a well, or unit with the drive, whose pull is shown; and its row."""
    pairs = [pair for well in wells for pair in combinations(well, 2)]
    pairs += [(train, drive) for well in wells for train in well] if drive else []
    least = _INFLATION * chi_square_limit(2, (1 - settings.confidence_level) / max(len(pairs), 1))
    trains = {id(train): train for pair in pairs for train in pair}
    rhythms = {key: own_rhythms(cut.of([train]))[0] for key, train in trains.items()}
    undriven = replace(settings, drive=None) if drive else settings
    with progress("Trying unlocked pairs", len(pairs), "pair") as bar:
        for pair in counted_by(bar, pairs):
            is_driven = pair[1] is drive
            if not _may_pull([rhythms[id(train)] for train in pair], 2 - is_driven, least):
                continue
            result = inference_of(cut.of(list(pair)), settings if is_driven else undriven)
            function = result.coupling_function
            if function is None or not function.strength.low > 0:
                continue
            evidence = next(check.figure for check in function.checks if check.name == "pulls")
            if evidence > least:
                p_value = len(pairs) * float(chdtrc(2, evidence / _INFLATION))
                row = {
                    "units": result.cycles.names,
                    "well": pair[0].well or "",
                    "p_locking": p_value,
                }
                yield pair, row | row_of(result)
