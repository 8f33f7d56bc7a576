"""Are a tissue's links the true ones?"""

from neo_oscinfer._support.text import counted, number
from neo_oscinfer.checks.evidence import INAPPLICABLE, Evidence, Finding
from neo_oscinfer.checks.rivals import weighed

_MANY_LOST_LINKS = 0.2


def neighbours(evidence: Evidence) -> Finding:
    """The figure is the share of the links that lead to cells which were set aside."""
    links = evidence.fitted.neighbourhood
    if links is None:
        return INAPPLICABLE
    if links.lost_share > _MANY_LOST_LINKS:
        return Finding(
            "warning",
            links.lost_share,
            f"{links.lost_share:.0%} of the links lead to cells that were set aside. If those "
            "still pull, their pull looks like a global one, and the noise is too high. Check the "
            "detection.",
        )
    if links.unfeigned_pull is not None:
        seen = (
            "The links were guessed from the positions, and the pull of cells a little further off "
            "would look like a global one."
        )
        rivals = [{"global_pull": links.unfeigned_pull}]
        return weighed(evidence, links.lost_share, seen, rivals, "Try links that reach further.")
    each = number(2 * links.n_links / evidence.grid.n_trains, 2)
    seen = f"There are {counted(links.n_links, 'link')}, {each} to a cell."
    return Finding("passed", links.lost_share, seen)
