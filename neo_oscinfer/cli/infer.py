"""`neo-oscinfer infer`."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

import click

import neo_oscinfer as oi
from neo_oscinfer._text import printable

_TIME = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]+)")


class Time(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    """A number with its unit, such as 2.5ms."""

    name = "time"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        import quantities as pq

        from neo_oscinfer._arguments import seconds_in_word

        match = _TIME.fullmatch(value.strip())
        if not match or (unit := seconds_in_word(match[2])) is None:
            self.fail(f"'{printable(value)}' is not a time with its unit, such as 30s or 2ms.")
        return float(match[1]) * unit * pq.s


def _ids(text: str | None) -> list[str] | str | None:
    if text is None or text == "all":
        return text
    return [part.strip() for part in text.split(",") if part.strip()]


def _onsets(file: Path, unit_ids: Any, time_unit: str | None, gap: Any) -> list[Any]:
    from neo_oscinfer._arguments import seconds_in
    from neo_oscinfer.io.recording import MOST_UNNAMED_UNITS
    from neo_oscinfer.io.sources import as_spiketrains, trains_of
    from neo_oscinfer.io.train import Selection

    trains = trains_of(file, Selection(unit_ids, MOST_UNNAMED_UNITS), seconds_in(time_unit))
    return [oi.burst_onsets(train, min_gap=gap) for train in as_spiketrains(trains)]


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--unit-ids", metavar="IDS", help="The units to analyse, such as 3,7; or all.")
@click.option("--time-unit", metavar="UNIT", help="Of a table that states none: ms, s, 30kHz.")
@click.option("--method", type=click.Choice(["likelihood", "I", "II"]), default="likelihood")
@click.option("--t-start", type=Time(), help="Analyse from this time, such as 30s.")
@click.option("--t-stop", type=Time(), help="Analyse up to this time, such as 10min.")
@click.option("--bursts", is_flag=True, help="Use the first spike of each burst.")
@click.option("--burst-gap", type=Time(), help="The same, with this silence between bursts.")
@click.option("--jitter", type=Time(), help="The SD of the timing error, if known, such as 2ms.")
@click.option("--oscillator", type=int, help="The train, from 0, for Methods I and II.")
@click.option("--bootstrap", type=click.Choice(["block", "iid"]), default="block")
@click.option("--n-resamples", type=int, default=1000)
@click.option("--confidence-level", type=float, default=0.95)
@click.option("--seed", type=click.IntRange(min=0), default=0, help="For the bootstrap.")
@click.option("--json", "as_json", is_flag=True, help="Print the whole result as JSON.")
def infer(
    file: Path,
    unit_ids: str | None,
    time_unit: str | None,
    bursts: bool,
    burst_gap: Any,
    seed: int,
    as_json: bool,
    **options: Any,
) -> None:
    """Infer coupling and noise from FILE: NWB, or a table with the header unit,time_s."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", oi.OscinferWarning)  # the result says it all
        if bursts or burst_gap is not None:
            onsets = _onsets(file, _ids(unit_ids), time_unit, burst_gap)
            result = oi.infer(onsets, rng=seed, **options)
        else:
            result = oi.infer(
                file, unit_ids=_ids(unit_ids), time_unit=time_unit, rng=seed, **options
            )
    if unit_ids is None and (n_trains := result.cycles.n_trains) > 2:
        click.echo(f"All {n_trains} units were taken together; choose with --unit-ids.", err=True)
    if as_json and result.verdict != "supported":
        click.echo(f"Warning: the result is {result.verdict}; see its checks.", err=True)
    click.echo(json.dumps(result.to_dict(), indent=2) if as_json else result.summary())
