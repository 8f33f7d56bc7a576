"""A small sheet of cells whose links are known, as the files that hold it would."""

import numpy as np

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from tests.simulators.tissues import PhaseTissue, links_of, positions_of

SHAPE = (4, 4)
PLACES, NAMES = 10 * positions_of(SHAPE), [f"cell{number}" for number in range(1, 17)]
CELLS = [
    times.round(5) for times in PhaseTissue(SHAPE, 0.15).generate(np.random.default_rng(0), 60)
]
LINKS = {frozenset(pair) for pair in np.argwhere(links_of(SHAPE)).tolist()}
RATE = 50
CLOCK = np.arange(RATE * int(max(times[-1] for times in CELLS) + 2)) / RATE
FILM = np.column_stack(
    [np.exp(-(((CLOCK[:, None] - beats) / 0.1) ** 2)).sum(axis=1) for beats in CELLS]
)


def tissue(source, **options):
    return quietly(oi.infer_tissue, source, drive=False, rng=0, **options)


def assert_true_links(result, names=NAMES):
    """`names` are those of the cells, in the order of PLACES."""
    places = list(map(list(names).index, result.cycles.names))
    assert {frozenset((places[a], places[b])) for a, b in result.links} == LINKS
