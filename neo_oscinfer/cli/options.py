"""The options that several commands share, and how they reach the library."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from neo_oscinfer._support.text import printable
from neo_oscinfer.data.places import as_path
from neo_oscinfer.errors import InputError

Decorator = Callable[[Any], Any]

_TIME = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]+)")


def time_in(text: str) -> Any:
    """The Quantity that a text such as 2.5ms gives, or None if it is no time with its unit."""
    import quantities as pq

    from neo_oscinfer._support.arguments import seconds_in_word

    match = _TIME.fullmatch(text.strip())
    unit = seconds_in_word(match[2]) if match else None
    return float(match[1]) * unit * pq.s if match and unit else None


class Time(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    name = "time"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        time = time_in(value)
        if time is None:
            self.fail(f"'{printable(value)}' is not a time with its unit, such as 30s or 2ms.")
        return time


def _parse_ids(ctx: Any, param: Any, text: str | None) -> list[str] | str | None:
    if text is None or text == "all":
        return text
    return [part.strip() for part in text.split(",") if part.strip()]


def _parse_where(ctx: Any, param: Any, texts: tuple[str, ...]) -> dict[str, list[str]] | None:
    where: dict[str, list[str]] = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals:
            raise click.BadParameter(f"'{printable(text)}' is not COLUMN=VALUE, such as well=A1.")
        where.setdefault(column.strip(), []).append(value.strip())
    return where or None


def _parse_level(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _parse_thresholds(ctx: Any, param: Any, texts: tuple[str, ...]) -> Any:
    parts = [text.rpartition("=") for text in texts]
    if not any(equals for _, equals, _ in parts):
        return _parse_level(texts[-1]) if texts else None
    if not all(equals for _, equals, _ in parts):
        raise click.BadParameter("give one level for all channels, or CHANNEL=LEVEL, not both.")
    return {name.strip(): _parse_level(level) for name, _, level in parts}


def _together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


option = click.option


def _repeatable(name: str, meaning: str) -> Decorator:
    def collected(ctx: Any, param: Any, texts: tuple[str, ...]) -> str | list[str] | None:
        names = [text for text in texts if text]
        if len(names) == 1:
            return names[0]
        return names if texts else None

    text = f"{meaning} May be repeated."
    return option(name, metavar="NAME", multiple=True, callback=collected, help=text)


def only_once(name: str, metavar: str, meaning: str, *, required: bool = False) -> Decorator:
    """An option that is refused if it is repeated, where click would keep the last."""

    def single(ctx: Any, param: Any, texts: tuple[str, ...]) -> str | None:
        if len(texts) > 1:
            raise click.BadParameter("give it once. For a second factor, use --by.")
        return texts[0] if texts else None

    return option(
        name, metavar=metavar, multiple=True, callback=single, required=required, help=meaning
    )


def path_option(name: str, meaning: str, *, required: bool = False) -> Decorator:
    """An option that names a file to write."""

    def checked(ctx: Any, param: Any, text: str | None) -> Path | None:
        return None if text is None else as_path(text)

    return option(name, type=click.Path(), callback=checked, required=required, help=meaning)


files = click.argument("files", nargs=-1, required=True)

source_options = _together(
    option(
        "--unit-ids", metavar="IDS", callback=_parse_ids, help="The units to take: 3,7; or all."
    ),
    option(
        "--where",
        metavar="COLUMN=VALUE",
        multiple=True,
        callback=_parse_where,
        help="Take units or rows with this value. May be repeated.",
    ),
    option(
        "--time-unit",
        metavar="UNIT",
        help="Of a file that states none: ms or s; for frames, 25Hz or 10min.",
    ),
    _repeatable("--table", "The Units table, sheet or array, if there are several; or all."),
    _repeatable("--time-column", "The column of times, by heading or by number from 0."),
    _repeatable("--unit-column", "The column that says whose each row is; '' for none."),
    option("--intervals", is_flag=True, help="The numbers are intervals, not times."),
    option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if it is unclear."),
    option("--encoding", metavar="NAME", help="Of text files, if it is unusual: shift_jis, gbk."),
    option("--binning", type=int, metavar="N", help="Join N × N pixels of a movie."),
    option("--pixel-size", metavar="LENGTH", help="Of a movie, before binning: 20um or 0.4mm."),
)
detection_options = _together(
    option("--detect", is_flag=True, help="Find the events in the file's signal."),
    option("--signal", metavar="NAME", multiple=True, help="The same, in this signal."),
    option(
        "--threshold",
        metavar="LEVEL",
        multiple=True,
        callback=_parse_thresholds,
        help="The same, at a level such as -20mV; or CHANNEL=LEVEL, repeated.",
    ),
    option(
        "--polarity",
        type=click.Choice(["auto", "positive", "negative"]),
        default="auto",
        help="Whether the events go up or down.",
    ),
    option("--period", type=Time(), help="The rough length of a cycle, to help find the events."),
    option("--min-interval", type=Time(), help="Leave out events that follow one sooner."),
    option(
        "--timing",
        type=click.Choice(["upstroke", "peak", "phase"]),
        default="upstroke",
        help="The moment that stands for an event.",
    ),
    option("--bursts", is_flag=True, help="Use the first spike of each burst."),
    option("--burst-gap", type=Time(), help="The same, with this silence between bursts."),
)
_span_options = _together(
    source_options,
    option("--t-start", type=Time(), help="Analyse from this time, such as 30s."),
    option("--t-stop", type=Time(), help="Analyse up to this time, such as 10min."),
    option("--epochs", metavar="NAME", help="Analyse these epochs of the file, such as trials."),
    detection_options,
    option(
        "--drive", metavar="ID", help="This unit is a recorded stimulus that the others follow."
    ),
    option("--no-drive", is_flag=True, help="You know that the cells have no common drive."),
    option(
        "--groups", metavar="FILE", help="A table with the columns unit and group, such as a type."
    ),
)
_level_option = option("--confidence-level", type=float, default=0.95, help="Of the intervals.")
curve_options = _together(_span_options, _level_option)
analysis_options = _together(
    _span_options,
    option("--partner", is_flag=True, help="You know that the one cell has an unrecorded partner."),
    option("--jitter", type=Time(), help="The SD of the timing error, if known, such as 2ms."),
    _level_option,
    option("--seed", "rng", type=click.IntRange(min=0), default=0, help="For the bootstrap."),
)
tissue_options = _together(
    option(
        "--positions", metavar="FILE", help="Analyse tissues, whose cells lie as this table says."
    ),
    option("--tissue", is_flag=True, help="The same, for NWB files or events with positions."),
)
executor_options = _together(
    option("--workers", type=click.IntRange(min=1), help="Run on this many processes."),
    option("--scheduler", metavar="ADDRESS", help="Or on the Dask cluster at this address."),
)
paired_option = option(
    "--paired", is_flag=True, help="The k-th events of all units belong together."
)
method_options = _together(
    option(
        "--method",
        type=click.Choice(["likelihood", "I", "II"]),
        default="likelihood",
        help="The fit of the model, or one of the paper's formulas.",
    ),
    option("--oscillator", type=int, help="The train, from 0, for Methods I and II."),
    option(
        "--bootstrap",
        type=click.Choice(["block", "iid"]),
        default="block",
        help="How cycles are resampled for Methods I and II.",
    ),
    option("--n-resamples", type=int, default=1000, help="For that bootstrap."),
)
output_options = _together(
    option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
    path_option("--output", "Save it: .json, .nwb, .csv, .xlsx."),
    option("--append", is_flag=True, help="Add it to the existing NWB file named by --output."),
    path_option("--report", "Write an .html page."),
    option("--overwrite", is_flag=True, help="Replace outputs that exist."),
)
inference_options = _together(analysis_options, paired_option, method_options, output_options)


def detection_keywords(options: dict[str, Any]) -> dict[str, Any]:
    """The options with one keyword, as in the library, where there are a flag and an option."""
    options = dict(options)
    detect, gap = options.pop("detect"), options.pop("burst_gap")
    options["signal"] = list(options["signal"]) or detect or None
    options["bursts"] = (options["bursts"] or None) if gap is None else gap
    return options


def library_options(options: dict[str, Any]) -> dict[str, Any]:
    """The options of an analysis as the library's keywords."""
    options = detection_keywords(options)
    is_tissue = options.pop("tissue", False)
    if positions := options.pop("positions", None) or is_tissue:
        options["positions"] = positions
    if options.pop("no_drive"):
        if options["drive"] is not None:
            raise InputError(
                "--drive names a drive, and --no-drive says that there is none. Give only one."
            )
        options["drive"] = False
    return options | {"partner": options.get("partner") or None}


def one_recording(paths: Sequence[str]) -> Any:
    """The one path, or else a list of them: several files are one recording, a file a cell."""
    return paths[0] if len(paths) == 1 else list(paths)
