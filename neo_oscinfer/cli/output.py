"""Print and save what a command found."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click

import neo_oscinfer as oi
from neo_oscinfer._support.text import printable
from neo_oscinfer.data.origin import Origin


@dataclass(frozen=True)
class Output:
    as_json: bool
    output: Path | None
    append: bool
    report: Path | None
    overwrite: bool
    figure: Path | None

    @classmethod
    def taken_from(
        cls, options: dict[str, Any], sources: Sequence[Any], *, as_table: bool = True
    ) -> "Output":
        """The output options, removed from the rest. Bad paths are refused before the analysis."""
        from neo_oscinfer.store import SPREADSHEETS, require_writable

        options.setdefault("figure", None)  # few commands draw one
        asked = cls(**{field.name: options.pop(field.name) for field in fields(cls)})
        origin = Origin.of_files(sources)
        if asked.append and not asked.output:
            raise oi.InputError("--append needs --output, the NWB file to add the result to.")
        if asked.output:
            if not as_table and asked.output.suffix.lower() in SPREADSHEETS:
                raise oi.InputError("This result is no table. Save it as .json or .nwb.")
            require_writable(asked.output, origin, overwrite=asked.replaces, append=asked.append)
        if asked.report:
            from neo_oscinfer.present import require_page

            require_page(asked.report, origin, overwrite=asked.overwrite)
        if asked.figure:
            from neo_oscinfer.present import require_figure

            require_figure(asked.figure, origin, overwrite=asked.overwrite)
        return asked

    @property
    def replaces(self) -> bool:
        return self.overwrite and not self.append

    def deliver(self, result: Any, recordings: Sequence[Any], keywords: dict[str, Any]) -> None:
        """Print the result and then save it, so that a failed write does not lose the answer.

        The report shows the traces of `recordings`, if `keywords` ask to detect their events.
        """
        self.show(result)
        if self.output:
            oi.write_result(result, self.output, overwrite=self.replaces, append=self.append)
            click.echo(f"Saved in {printable(self.output)}.", err=True)
        if self.report:
            from neo_oscinfer.cli.traces import traces_for
            from neo_oscinfer.present import require_page, write_page
            from neo_oscinfer.present.pages import page_of
            from neo_oscinfer.store.protection import origin_of

            require_page(self.report, origin_of(result), overwrite=self.overwrite)
            page = page_of(result)._replace(traces=traces_for(recordings, keywords))
            write_page(page, self.report, overwrite=self.overwrite)
            click.echo(f"The report is {printable(self.report)}.", err=True)
        if self.figure:
            oi.write_figure(result, self.figure, overwrite=self.overwrite)
            click.echo(f"The figure is {printable(self.figure)}.", err=True)

    def show(self, result: Any) -> None:
        from neo_oscinfer.results.base import Result
        from neo_oscinfer.results.tables import kind_of, table_to_dict
        from neo_oscinfer.study.effects import summarise_effects
        from neo_oscinfer.study.summaries import summarise_table

        if not isinstance(result, Result):
            text = json.dumps(table_to_dict(result), indent=2) if self.as_json else None
            summarise = summarise_effects if kind_of(result) == "effects" else summarise_table
            click.echo(text or summarise(result))
        elif self.as_json:
            if result.verdict != "supported":
                what = "coupling" if getattr(result, "wave", None) else "result"
                click.echo(f"Warning: the {what} is {result.verdict}; see its checks.", err=True)
            click.echo(json.dumps(result.to_dict(), indent=2))
        else:
            click.echo(result.summary())
