"""Write simulated spike trains as an NWB file."""

import io
import json
from datetime import UTC, datetime
from pathlib import Path
from uuid import uuid4

import h5py
import neo
import numpy as np
import pynwb

from neo_oscinfer._arguments import to_seconds
from neo_oscinfer._version import __version__
from neo_oscinfer.io.atomic import replacing


def write_simulation(segment: neo.Segment, path: Path, *, overwrite: bool = False) -> None:
    """A unit for each train, numbered from 0, with the segment's annotations as JSON notes."""
    file = pynwb.NWBFile(
        session_description=f"{segment.name}, simulated by neo-oscinfer {__version__}",
        identifier=str(uuid4()),
        session_start_time=datetime.now(UTC),
        notes=json.dumps(segment.annotations, default=lambda value: np.asarray(value).tolist()),
    )
    trains = [to_seconds(train, None, "A train") for train in segment.spiketrains]
    times = pynwb.core.VectorData(
        name="spike_times", description="Checkpoint crossings, in s", data=np.concatenate(trains)
    )
    ends = np.cumsum([len(train) for train in trains], dtype=np.uint64)
    file.units = pynwb.misc.Units(
        name="units",
        description="One unit for each oscillator",
        id=list(range(len(trains))),
        columns=[times, pynwb.core.VectorIndex(name="spike_times_index", data=ends, target=times)],
    )
    # HDF5 does not recover from a full disk, so it writes to memory and Python to the disk.
    image = io.BytesIO()
    with h5py.File(image, "w") as hdf5, pynwb.NWBHDF5IO(file=hdf5, mode="w") as writer:
        writer.write(file)
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(image.getbuffer())
