"""The checks of a tissue."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtri

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import counted, number
from neo_oscinfer.checks import losses
from neo_oscinfer.checks.amount import FEW_CYCLES
from neo_oscinfer.checks.evidence import RARE_DEVIANCE, WEAK_DEVIANCE, Finding
from neo_oscinfer.checks.judged_tissue import JudgedTissue
from neo_oscinfer.checks.many_cells import common_drive, events, one_source, rounding
from neo_oscinfer.wirings.series import WANDER_SHOWS

_BENT_PULL = 0.87  # of the pull on small lags
# Correlations that are left in the errors: those that matter, and that leave no number.
_PATTERN_MATTERS, _ONE_WAY_MATTERS, _SHARING_MATTERS, _SHARING_IS_FATAL = 0.1, 0.1, 0.15, 0.3
_ONE_SOURCE = 1.5  # the common rhythm's variance over one cell's
_N_BANDS, _LONGEST_PATTERN = 3, 3
_RARE = 1e-4
_SMALLEST_PIECE = 0.15  # of the cells
_MANY_LOST_LINKS, _MANY_SLIPS = 0.2, 0.1


def _loose_pieces(judged: JudgedTissue) -> tuple[int, int] | None:
    """The sizes of the two largest unlinked pieces, unless their lag is shown to be pulled back."""
    pieces = connected_components(csr_array(judged.links), directed=False)[1]
    sizes = np.bincount(pieces, minlength=2)
    first, second = np.argsort(-sizes, kind="stable")[:2]
    if sizes[second] < _SMALLEST_PIECE * len(pieces):
        return None
    contrast = (pieces == first) / sizes[first] - (pieces == second) / sizes[second]
    evidence = judged.tissue.modes.global_evidence(contrast, judged.tissue.fit.values)
    return None if evidence > RARE_DEVIANCE else (int(sizes[first]), int(sizes[second]))


def _locking(judged: JudgedTissue) -> Finding:
    """The figure is the deviance gained by the two pulls."""
    figure = judged.pull_evidence
    if judged.coupling.low == 0 == judged.global_pull.low and figure > RARE_DEVIANCE:
        seen = "The cells are pulled together, but the data cannot tell whether by their neighbours"
        return Finding("warning", figure, f"{seen} or by the whole. Record for longer.")
    if figure < RARE_DEVIANCE:
        return Finding(
            "warning",
            figure,
            "The cells are not shown to be locked, and both pulls may be zero. Quote their upper "
            "bounds alone.",
        )
    if sizes := _loose_pieces(judged):
        return Finding(
            "warning",
            figure,
            f"The tissue has separate pieces, of {sizes[0]:,} and {sizes[1]:,} cells, which are "
            "not shown to be locked to each other. Both pulls may then be off. "
            "Analyse them one by one with unit_ids.",
        )
    if judged.slips > _MANY_SLIPS:
        return Finding(
            "warning",
            figure,
            f"In {judged.slips:.0%} of the time, some neighbours slip by a whole cycle. The "
            "numbers may then be off either way. Choose a time, or a part of the tissue, that "
            "stays in step.",
        )
    return Finding("passed", figure, "A cell's lag is pulled back.")


def _neighbours(judged: JudgedTissue) -> Finding:
    """The figure is the share of the links that lead to cells which were set aside."""
    figure = judged.lost_links
    if figure > _MANY_LOST_LINKS:
        return Finding(
            "warning",
            figure,
            f"{figure:.0%} of the links lead to cells that were set aside. If those still pull, "
            "their pull looks like a global one, and the noise is too high. Check the detection.",
        )
    if judged.are_links_rough and judged.coupling.low and judged.global_pull.low:
        return Finding(
            "warning",
            figure,
            "The links were guessed from the positions, and the pull of cells a little further off "
            "would look like a global one. Try neighbours that reach further.",
        )
    n_links = int(judged.links.sum()) // 2
    each = number(2 * n_links / len(judged.links), 2)
    return Finding("passed", figure, f"There are {counted(n_links, 'link')}, {each} to a cell.")


def _over_links(judged: JudgedTissue, products: Floats, signs: Floats | float = 1.0) -> float:
    """The size of links × cycles of products: their signed mean, or the RMS of the links' means."""
    means, chance = products.mean(axis=1), np.mean(products**2) / products.shape[1]
    excess = np.mean(means**2) / chance - 1
    is_shown = excess > judged.widening * (chdtri(len(means), _RARE) / len(means) - 1)
    overall = judged.beyond_chance(np.mean(means * signs), len(means) / chance)
    return max(overall, float(np.sqrt(excess * chance)) if is_shown else 0.0)


def _link_errors(judged: JudgedTissue) -> tuple[Floats, Floats]:
    errors = judged.errors / np.sqrt(np.mean(judged.errors**2, axis=1, keepdims=True))
    first, second = np.nonzero(np.triu(judged.links))
    return errors[first], errors[second]


def _shared_errors(judged: JudgedTissue) -> float:
    """How much neighbours' errors are correlated, beyond what taking out the mean makes them."""
    first, second = _link_errors(judged)
    return _over_links(judged, first * second + 1 / (len(judged.links) - 1))


def _one_way(judged: JudgedTissue) -> float:
    """By how much one cell of a link foretells the other's error better than the reverse."""
    first, second = _link_errors(judged)
    earlier, later = (judged.evidence.grid.delays[n] for n in np.nonzero(np.triu(judged.links)))
    leads = first[:, :-1] * second[:, 1:] - second[:, :-1] * first[:, 1:]
    return _over_links(judged, leads, np.sign(later - earlier))


def _conduction(judged: JudgedTissue) -> Finding:
    """The figure is the correlation between neighbours' errors."""
    figure, tissue = _shared_errors(judged), judged.tissue
    memory = (tissue.memoryless.deviance - tissue.plain.deviance) / judged.widening
    if memory < RARE_DEVIANCE:
        return Finding(
            "failed",
            figure,
            "A cell's lag is forgotten by the next cycle, so no pull can be measured. The beat is "
            "conducted through the tissue, or the cells lock within one cycle, or timing error "
            "hides all else.",
        )
    lead = (tissue.conducted.deviance - tissue.fit.deviance) / judged.widening
    if judged.coupling.low and lead < WEAK_DEVIANCE:
        return Finding(
            "failed" if lead < -WEAK_DEVIANCE else "warning",
            figure,
            "Neighbours move together, but broad patterns of lag are not shown to outlast fine "
            "ones, as they would under a local pull. A wave that is merely conducted looks like "
            "this, and so do signals that mix between neighbouring regions.",
        )
    if figure > _SHARING_MATTERS:
        return Finding(
            "failed" if figure > _SHARING_IS_FATAL else "warning",
            figure,
            f"Neighbours share their noise (a correlation of {figure:.2f}), as when a wave is "
            "conducted and carries each delay onward. It also happens when their signals mix, or "
            "when the true links are not those given. The pulls are then not those of oscillators "
            "with these links. Check the regions and the neighbours.",
        )
    if (one_way := _one_way(judged)) > _ONE_WAY_MATTERS:
        return Finding(
            "warning",
            one_way,
            "The pull between neighbours acts more in one direction than in the other, as when a "
            "wave is handed on from a pacemaker. The pulls may then be off either way. "
            "For a few cells, infer_network gives each direction.",
        )
    own = one_source(tissue.rhythm, _ONE_SOURCE)
    return own if own.status != "passed" else Finding("passed", figure, own.message)


def _wander(judged: JudgedTissue) -> Finding:
    figure, tissue = judged.wander_gain, judged.tissue
    if tissue.fit is tissue.plain or judged.pull_evidence < RARE_DEVIANCE:
        return Finding(
            "passed", figure, "The intervals allow for any wander that the data suggest."
        )
    is_local = judged.coupling.low > 0 and judged.global_pull.low == 0
    if (is_local and judged.errors.shape[1] >= FEW_CYCLES) or figure < WANDER_SHOWS:
        return Finding(
            "passed", figure, "The cells' own periods wander, and the fit allows for it."
        )
    return Finding(
        "warning",
        figure,
        "Lags relax at more rates than the links explain. The cells' own periods may wander, as "
        "the fit assumes. But cells that correct themselves, or links other than those given, "
        "look the same, and would feign a global pull.",
    )


def _common_drive(judged: JudgedTissue) -> Finding:
    if judged.global_pull.low == 0:
        return Finding(
            "passed", np.nan, "A common drive would act as a global pull, and none is shown."
        )
    has_no_drive = judged.evidence.claims.has_no_drive
    own = common_drive(judged.tissue.rhythm, has_no_drive=has_no_drive, what="the global pull")
    # A drive says nothing against the pull between neighbours.
    return own._replace(status="warning") if own.status == "failed" and judged.coupling.low else own


def _identifiability(judged: JudgedTissue) -> Finding:
    pulls = judged.coupling, judged.global_pull
    if all(np.isfinite(own.high) for own in pulls):
        return Finding("passed", np.nan, "The data bound both pulls from above.")
    return Finding(
        "warning" if any(own.low or np.isfinite(own.high) for own in pulls) else "failed",
        np.nan,
        "The data set no upper bound on a pull: a lag may be gone within a cycle, as when the "
        "beat is conducted, which looks like timing error. "
        f"Record for longer{judged.evidence.or_pass_jitter}.",
    )


def _fit(judged: JudgedTissue) -> Finding:
    """The figure is the largest autocorrelation left in the slow, middling or quick modes."""
    if not judged.tissue.fit.converged:
        return Finding(
            "warning", np.nan, "The search for the best fit did not converge. Check the events."
        )
    figure = 0.0
    for band in np.array_split(judged.mode_errors, min(_N_BANDS, len(judged.mode_errors))):
        for order in range(1, min(_LONGEST_PATTERN + 1, band.shape[1])):
            products = band[:, order:] * band[:, :-order] / np.mean(band**2)
            figure = max(figure, judged.beyond_chance(products.mean(), products.size))
    if figure > _PATTERN_MATTERS:
        return Finding(
            "warning",
            figure,
            f"The model leaves a pattern in its errors (a correlation of {figure:.2f}), so the "
            "pulls may be off either way. The links may differ from those given, or the pull may "
            "change with time.",
        )
    if judged.coupling.low and judged.mean_pull < _BENT_PULL:
        return Finding(
            "warning",
            figure,
            "Neighbours stray far apart in the cycle. The coupling is their mean pull at those "
            "lags, and the pull on small lags is likely stronger.",
        )
    return Finding("passed", figure, "The model leaves no pattern in its errors.")


def _resolution(judged: JudgedTissue) -> Finding:
    step, rhythm = judged.evidence.alignment.resolution, judged.tissue.rhythm
    return rounding(step, rhythm.noise + rhythm.jitter - step**2 / 12)


QUESTIONS: dict[str, Callable[[JudgedTissue], Finding]] = {
    "neighbours": _neighbours,
    "locking": _locking,
    "losses": lambda judged: losses.losses(judged.evidence, by_lag=False),
    "detection": lambda judged: events(judged.evidence),
    "resolution": _resolution,
    "conduction": _conduction,
    "wander": _wander,
    "common drive": _common_drive,
    "identifiability": _identifiability,
    "fit": _fit,
}
