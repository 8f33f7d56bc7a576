"""Sizes far above any real recording, past which a source is refused before it is read."""

import zipfile
from typing import BinaryIO

from neo_oscinfer.errors import InputError

# Up to this many trains were chosen one by one, so a faulty one is named and not left out.
HANDFUL = 8
UNITS = 100_000  # in one source
SPIKES = 500_000_000  # read at once
TRAINS_TOGETHER = 10_000  # in one analysis
SPIKES_TOGETHER = 50_000_000  # likewise; each takes about 150 bytes
NETWORK_TRAINS = 32  # the time grows with the fifth power
DRIFTING_TRAINS = 32  # each cell then has 62 terms for the first harmonic alone
TISSUE_CELLS = 10_000  # the links are a matrix of cells × cells
WINDOWS = 100_000  # of one time course
SAMPLES = 10**12  # of one signal, over all its channels
LINE_LENGTH = 20_000_000  # characters
UNPACKED_BYTES = 4_000_000_000  # of a table, a workbook or an archive of arrays


def require_within(count: float, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"There are {count:,.0f} {what}, and the limit is {limit:,}. {remedy}")


def require_few_units(count: int, label: str) -> None:
    remedy = "Check that the ids and the times were not swapped, or split it."
    require_within(count, UNITS, f"units in {label}", remedy)


def require_few_spikes(count: int, label: str) -> None:
    require_within(count, SPIKES, f"spikes to read in {label}", "Choose fewer units, or split it.")


def require_short_lines(text: str, label: str) -> None:
    start = 0
    while start + LINE_LENGTH < len(text):
        stop = start + LINE_LENGTH + 1
        start = max(text.rfind("\n", start, stop), text.rfind("\r", start, stop)) + 1
        if not start:
            what = f"characters or more in a line of {label}"
            require_within(LINE_LENGTH + 1, LINE_LENGTH, what, "Break it up.")


def require_unpackable(n_bytes: float, label: str) -> None:
    remedy = "Split it, or store the spikes as NWB."
    require_within(n_bytes, UNPACKED_BYTES, f"bytes in {label} once unpacked", remedy)


def require_unpackable_archive(file: BinaryIO, label: str) -> None:
    with zipfile.ZipFile(file) as archive:
        require_unpackable(sum(item.file_size for item in archive.infolist()), label)
