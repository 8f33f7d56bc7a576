"""One HTML page that says everything about a result, and needs nothing beside it."""

import os
from pathlib import Path
from typing import Any

from neo_oscinfer._support.arguments import flag
from neo_oscinfer._support.text import printable
from neo_oscinfer.data.origin import NOWHERE, Origin
from neo_oscinfer.data.places import as_path
from neo_oscinfer.errors import InputError
from neo_oscinfer.store.atomic import replacing, require_free
from neo_oscinfer.store.protection import origin_of, require_no_source


def require_page(path: Path, sources: Origin = NOWHERE, *, overwrite: bool) -> None:
    """Raise an InputError unless a report may be written to this path."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page, so {printable(path)} must end in .html.")
    require_no_source(path, sources)
    require_free(path, overwrite=overwrite)


def require_figure(path: Path, sources: Origin = NOWHERE, *, overwrite: bool) -> None:
    """Raise an InputError unless a figure may be written to this path."""
    if path.suffix.lower() not in (".svg", ".pdf", ".png"):
        raise InputError(f"The figure {printable(path)} must end in .svg, .pdf or .png.")
    require_no_source(path, sources)
    require_free(path, overwrite=overwrite)


def write_page(page: Any, path: Path, *, overwrite: bool) -> None:
    """Write a `pages.Page` to a path that `require_page` has accepted."""
    from neo_oscinfer.present.pages import html_of

    html = html_of(page)
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_text(html, encoding="utf-8", errors="backslashreplace")


def write_report(result: Any, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a page to hand to a colleague: verdict, numbers, plots, checks and methods.

    Parameters
    ----------
    result : Inference, CouplingFunction, Comparison, Network, Tissue, or pandas.DataFrame
        A result, or the table of `scan`, `infer_over_time`, `infer_many` or `compare_conditions`.
    path : str or os.PathLike
        An ``.html`` file. It stays under 3 MB and needs no network.
    overwrite : bool
        Replace the file if it exists.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> import neo_oscinfer as oi
    >>> pair = oi.simulate.LinearOscillators().generate(2000, rng=0)
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder) / "report.html"
    ...     oi.write_report(oi.infer(pair, rng=0), path)
    ...     "Supported" in path.read_text("utf-8")
    True
    """
    from neo_oscinfer.present.pages import page_of

    path, overwrite = as_path(path), flag(overwrite, "overwrite")
    require_page(path, origin_of(result), overwrite=overwrite)
    write_page(page_of(result), path, overwrite=overwrite)


def write_figure(effects: Any, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a figure for a journal: `plot_conditions` for each measure, or `plot_time_course`.

    Parameters
    ----------
    effects : pandas.DataFrame
        What `compare_conditions` or `infer_over_time` returned.
    path : str or os.PathLike
        An ``.svg`` or ``.pdf`` file, whose text can be edited, or a ``.png``. It is 178 mm wide,
        or half that for one measure.
    overwrite : bool
        Replace the file if it exists.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> import neo_oscinfer as oi
    >>> models = [oi.simulate.LinearOscillators(coupling) for coupling in [0.6, 0.3] * 2]
    >>> table = oi.infer_many(oi.simulate.generate_many(models, 300, rng=0).segments)
    >>> effects = oi.compare_conditions(table.assign(drug=["none", "TTX"] * 2), condition="drug")
    >>> with TemporaryDirectory() as folder:
    ...     oi.write_figure(effects, path := Path(folder) / "figure.svg")
    ...     ">TTX<" in path.read_text("utf-8")
    True
    """
    from neo_oscinfer.present.figures import journal_figure

    path, overwrite = as_path(path), flag(overwrite, "overwrite")
    require_figure(path, origin_of(effects), overwrite=overwrite)
    image = journal_figure(effects, path.suffix.lower()[1:])
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(image)
