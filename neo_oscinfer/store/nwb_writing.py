"""Make new NWB files: their common frame, and one of simulated spike trains."""

import io
import json
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from importlib import import_module
from itertools import chain
from pathlib import Path
from pickle import UnpicklingError
from typing import Any
from uuid import uuid4

import neo
import numpy as np

from neo_oscinfer._support.arguments import to_seconds
from neo_oscinfer._version import __version__
from neo_oscinfer.errors import InputError
from neo_oscinfer.store.atomic import save


def load_pynwb() -> Any:
    """The pynwb module, whose import fails if its cache in the home folder is of no use."""
    try:
        return import_module("pynwb")
    except (OSError, EOFError, UnpicklingError) as error:
        raise InputError(
            f"PyNWB cannot use its cache in the home folder ({type(error).__name__}). Set the "
            "environment variable XDG_CACHE_HOME to an empty folder that you may write to."
        ) from error


def new_file(description: str, clock_zero: float | None = None, **fields: Any) -> Any:
    """An empty file. NWB insists on a start and archives on a subject, known or not."""
    start = datetime.now(UTC)
    if clock_zero is not None:
        start = datetime.fromtimestamp(0, UTC) + timedelta(seconds=clock_zero)
        description += " on their recording's clock"
    pynwb = load_pynwb()
    subject = pynwb.file.Subject(
        subject_id="unknown",
        description="Not known to neo-oscinfer; see the recording, if there is one",
        species="http://purl.obolibrary.org/obo/NCBITaxon_32644",  # unidentified
        sex="U",
        age="P0D/",  # any age
    )
    return pynwb.NWBFile(
        session_description=f"{description} by neo-oscinfer {__version__}",
        experiment_description="See Mori & Kori, doi:10.1073/pnas.2113620119",
        keywords=["coupled oscillators", "coupling", "noise"],
        identifier=str(uuid4()),
        session_start_time=start,
        subject=subject,
        **fields,
    )


def image_of(file: Any) -> bytes:
    """A file's content. HDF5 does not recover from a full disk, so it only writes to memory."""
    import h5py

    pynwb, image = load_pynwb(), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The file path provided: None")  # older PyNWB's
        with h5py.File(image, "w") as hdf5, pynwb.NWBHDF5IO(file=hdf5, mode="w") as writer:
            writer.write(file)
    return image.getvalue()


def column(name: str, description: str, data: Any) -> Any:
    return load_pynwb().core.VectorData(name=name, description=description, data=data)


def table(name: str, description: str, columns: list[Any], ids: Any = None) -> Any:
    """A plain table, whose rows count from 0 unless they have `ids`."""
    ids = np.arange(len(columns[0].data)) if ids is None else ids
    return load_pynwb().core.DynamicTable(
        name=name, description=description, id=ids, columns=columns
    )


def ragged(name: str, description: str, rows: Sequence[Any]) -> list[Any]:
    """A column whose rows differ in length, and its index."""
    is_text = isinstance(rows[0], list)
    data = list(chain(*rows)) if is_text else np.concatenate(rows)
    values = column(name, description, data)
    ends = np.cumsum([len(row) for row in rows], dtype=np.uint64)
    return [values, load_pynwb().core.VectorIndex(name=f"{name}_index", data=ends, target=values)]


def units_table(description: str, ids: list[int], columns: list[Any]) -> Any:
    """A Units table. The first of the columns holds the spike times."""
    resolution = float(np.spacing(columns[0].data.max(initial=1.0)))
    return load_pynwb().misc.Units(
        name="units", description=description, resolution=resolution, id=ids, columns=columns
    )


def write_simulation(segment: neo.Segment, path: Path, *, overwrite: bool = False) -> None:
    """A unit for each train, numbered from 0, with the segment's annotations as JSON notes.

    If there is a drive, the column `role` tells it from the cells.
    """
    notes = json.dumps(segment.annotations, default=lambda value: np.asarray(value).tolist())
    file = new_file(f"{segment.name}, simulated", notes=notes)
    trains = [to_seconds(train, None, "A train") for train in segment.spiketrains]
    columns = ragged("spike_times", "Checkpoint crossings, in s", trains)
    roles = ["drive" if train.name == "drive" else "cell" for train in segment.spiketrains]
    description = "One unit for each oscillator"
    if "drive" in roles:
        description += ", and one for their drive"
        columns.append(
            column("role", "cell, or drive for the stimulus that acts on the cells", roles)
        )
    file.units = units_table(description, list(range(len(trains))), columns)
    save(image_of(file), path, overwrite=overwrite)
