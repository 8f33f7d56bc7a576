"""Maps of a tissue."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from neo_oscinfer._support.arguments import one_of
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import fine_unit
from neo_oscinfer.plotting import canvas
from neo_oscinfer.plotting.canvas import GREY, NO_CYCLES
from neo_oscinfer.results.tissue import Tissue

_NAMES = {"delay": "Delay", "lag_sd": "Lag SD"}
_LANDMARKS = 100
_FLAT = 0.03  # of the length; a narrower tissue is drawn as a line


def _laid_out_by_links(result: Tissue) -> Floats:
    """Places whose distances are like the numbers of links between the cells (pivot scaling)."""
    n_cells = result.cycles.n_trains
    graph = csr_array((np.ones(len(result.links)), tuple(result.links.T)), shape=(n_cells,) * 2)
    landmarks = np.arange(0, n_cells, n_cells // _LANDMARKS + 1)
    steps = shortest_path(graph, directed=False, unweighted=True, indices=landmarks).T
    squares = np.minimum(steps, steps[np.isfinite(steps)].max() + 1) ** 2
    squares -= squares.mean(axis=0)
    vectors, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), False)
    return vectors[:, :2] * np.sqrt(sizes[:2])


def _places(result: Tissue) -> tuple[Floats, list[str]]:
    """Two coordinates a cell, and their names. Of three, the two that vary most."""
    if result.positions is None:
        return _laid_out_by_links(result), ["Laid out by their links", ""]
    places = np.pad(result.positions, ((0, 0), (0, 1)))
    shown = np.sort(np.argsort(-places.std(axis=0), kind="stable")[:2])
    return places[:, shown], ["xyz "[n] for n in shown]


def plot_tissue(result: Tissue, *, quantity: str = "delay", axes: Any = None) -> Any:
    """Map each cell's delay or lag SD, with the links between neighbours.

    A wave shows as a gradient of delay. A cell that is held loosely, or timed badly, stands out by
    its lag SD. A chain is drawn as the quantity against the place along it.

    Parameters
    ----------
    result : Tissue
        What `infer_tissue` returned. Without positions, the cells are laid out by their links.
    quantity : {"delay", "lag_sd"}
        What the colours show.
    axes : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np
    >>> import neo_oscinfer as oi
    >>> from matplotlib.figure import Figure
    >>> model = oi.simulate.LinearOscillators(coupling_matrix=np.eye(9, k=1) + np.eye(9, k=-1))
    >>> result = oi.infer_tissue(model.generate(500, rng=0), positions=np.arange(9))
    >>> plot_tissue(result, quantity="lag_sd", axes=Figure().subplots()).get_ylabel()
    'Lag SD (ms)'
    """
    canvas.require(isinstance(result, Tissue), "infer_tissue")
    values = getattr(result, one_of(quantity, tuple(_NAMES), "quantity")).magnitude
    axes, (length, symbol) = canvas.new_axes(axes), fine_unit(float(result.cycles.period))
    values, label = values / length, f"{_NAMES[quantity]} ({symbol})"
    if not np.isfinite(values).any():
        canvas.say(axes, NO_CYCLES)
        return canvas.finish(axes, "", "")
    places, names = _places(result)
    widths = np.ptp(places, axis=0)
    is_line = widths.min() <= _FLAT * widths.max()
    if is_line:
        places = np.column_stack([places[:, widths.argmax()], values])
        names = [names[widths.argmax()], label]
    links = LineCollection(list(places[result.links]), colors=GREY, linewidths=0.5, zorder=1)
    axes.add_collection(links)
    sizes = np.abs(values[np.isfinite(values)])
    reach = min(sizes.max(), 1.5 * np.quantile(sizes, 0.9)) or 1.0  # a stray cell would pale all
    scale, least, beyond = ("RdBu_r", -reach, "both") if quantity == "delay" else (None, 0, "max")
    style = {"cmap": scale, "vmin": least, "vmax": reach, "edgecolors": GREY, "linewidths": 0.3}
    cells = axes.scatter(*places.T, np.clip(6000 / len(values), 3, 60), values, **style)
    for artist in (links, cells):
        artist.set_rasterized(len(values) > 500)
    if not is_line:
        axes.set_aspect("equal", adjustable="datalim")
        extend = beyond if reach < sizes.max() else "neither"
        axes.figure.colorbar(cells, ax=axes, label=label, extend=extend)
    if result.positions is None:
        axes.set_xticks([])
        if not is_line:
            axes.set_yticks([])
    return canvas.finish(axes, *names, legend=False)
