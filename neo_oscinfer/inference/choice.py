"""Which cells `infer` takes, and under which wiring."""

from neo_oscinfer._support.progress import tick
from neo_oscinfer.alignment.cells import Cells, rhythmic_cells
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.inference.analysis import Analysed, analyse
from neo_oscinfer.inference.settings import Settings
from neo_oscinfer.wirings.all_to_all.wiring import AllToAll
from neo_oscinfer.wirings.base import Wiring
from neo_oscinfer.wirings.driven.wiring import Driven
from neo_oscinfer.wirings.replicates.wiring import Replicates

# Of those that suit the cells, the first is fitted, and the next if that finds too little in step.
WIRINGS: list[Wiring] = [AllToAll(), Driven(), Replicates()]
_FEWEST_KEPT = 4  # of a handful from which some are set aside


def _best(cells: Cells, settings: Settings) -> Analysed:
    """The analysis by the first wiring, unless a later one shows that the cells spread apart."""
    suitable = [wiring for wiring in WIRINGS if wiring.suits(cells, settings.options)]
    if cells.are_brief:  # too few cycles to see whether the cells stay in step
        suitable = [wiring for wiring in suitable if not wiring.keeps_step] or suitable
    first = analyse(cells, suitable[0], settings)
    for wiring in suitable[1:] if first.objects("locking", "length") else ():
        # All the rhythmic cells are taken again, so that no choice among them can feign a pull.
        later = analyse(cells, wiring, settings)
        if later.verdict == "doubtful" and later.objects("locking"):
            return later
    return first


def _as_population(handful: Analysed, settings: Settings) -> Analysed | None:
    """The answer that a refused handful has as a population, with its odd cells set aside."""
    recording = handful.evidence.recording
    cells = rhythmic_cells(recording) if len(recording.trains) > 2 else None
    if cells is None:
        return None
    is_all_and_brief = cells.are_brief and not cells.left_out
    if len(cells.places) < _FEWEST_KEPT and not is_all_and_brief:
        return None
    found = _best(cells, settings)
    kept = found.evidence.cells
    if found.verdict == "unsupported" or (kept.left_out and len(kept.places) < _FEWEST_KEPT):
        return None
    is_free = found.findings["locking"].regime == "unlocked"
    says_more = found.evidence.fitted.shows_pull or is_free or handful.objects("length")
    return found if says_more else None


def analyse_as_suits(recording: Recording, settings: Settings) -> Analysed:
    """The analysis that `infer` reports.

    A handful of trains were picked one by one, so all are kept if they allow an answer.
    """
    # `oscillator` names a train by its place, so then every train keeps its own.
    may_choose, is_handful = settings.oscillator is None, len(recording.trains) <= HANDFUL
    tick("choosing the cells")
    cells = rhythmic_cells(recording) if may_choose and not is_handful else None
    found = _best(cells or Cells.as_given(recording), settings)
    is_refused = found.verdict == "unsupported" and found.objects("rhythm", "locking", "length")
    if may_choose and is_handful and is_refused:
        return _as_population(found, settings) or found
    return found
