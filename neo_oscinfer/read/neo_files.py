"""Whatever else Neo reads."""

import re
import warnings
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import neo

from neo_oscinfer._support.text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.joining import chosen_contents
from neo_oscinfer.read.neo_objects import segments_contents
from neo_oscinfer.read.selection import Selection

# These run what a file holds, or fetch a program, or make up a rate or a unit that it lacks.
_NEVER = re.compile(r"Pickle|Plexon2|Ascii|RawBinary|Example|NWB|Nest|KlustaKwik")


def neo_readers(path: Path) -> list[Any]:
    try:
        readers = neo.io.list_candidate_ios(path)
    except ValueError:
        return []
    return [reader for reader in dict.fromkeys(readers) if not _NEVER.match(reader.__name__)]


def reader_contents(reader: Any, selection: Selection) -> Contents:
    """The contents of one of Neo's IO objects. Blocks are its tables, and segments its trials."""
    blocks = reader.read(lazy=True) if reader.support_lazy else reader.read()
    is_named = len({block.name for block in blocks}) == len(blocks)
    tables = {
        str((is_named and block.name) or row): partial(segments_contents, block.segments, selection)
        for row, block in enumerate(blocks)
    }
    return chosen_contents(tables, selection, "blocks", "it")


def neo_file_contents(
    path: Path, readers: list[Any], selection: Selection, stack: ExitStack
) -> Contents:
    label, failures = printable(path), []
    selection.refuse_other_than_seconds(label)
    for kind in readers:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ResourceWarning)  # of readers that give up
                # NixIO opens for writing unless told otherwise.
                reader = kind(str(path), **{"mode": "ro"} if kind is neo.io.NixIO else {})
                if hasattr(reader, "close"):
                    stack.callback(reader.close)
                elif hasattr(reader, "__del__"):  # the only place where some close their files
                    stack.callback(reader.__del__)
                return replace(reader_contents(reader, selection), label=label)
        except (InputError, MemoryError, PermissionError):
            raise
        except ImportError as error:
            extra = "'neo-oscinfer[nix]'" if kind is neo.io.NixIO else error.name
            remedy = f"install it with: pip install {extra}" if extra else error
            failures.append(f"{kind.__name__} lacks a library, {remedy}")
        except Exception as error:  # each of Neo's readers fails in its own way
            failures.append(f"{kind.__name__}: {error}")
    raise InputError(
        f"Neo cannot read {label}. It may be of a kind that Neo does not know, or cut short. "
        f"Export it as NWB or as a table, or pass the right neo.io object. "
        f"{'; '.join(map(printable, failures[:4]))}."
    )
