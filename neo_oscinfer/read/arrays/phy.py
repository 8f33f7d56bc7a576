"""The folder that Kilosort writes and Phy curates. Its params.py is searched, never run."""

import csv
import re
from functools import partial
from pathlib import Path

import numpy as np

from neo_oscinfer._support.arguments import is_frame_length
from neo_oscinfer._support.text import printable
from neo_oscinfer.data import limits
from neo_oscinfer.data.train import Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.arrays.numpy_files import mapped
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.selection import Selection, as_texts

_TIMES = "spike_times.npy"
_CLUSTERS = ("spike_clusters.npy", "spike_templates.npy")  # after and before curation
_RATE = re.compile(r"^\s*sample_rate\s*=\s*(?:[\w.]+\()?(\d+\.?\d*(?:e\+?\d+)?)\)?\s*(?:#|$)", re.M)


def is_phy(folder: Path) -> bool:
    return (folder / _TIMES).is_file() and any((folder / name).is_file() for name in _CLUSTERS)


def _sample_length(folder: Path, selection: Selection) -> float:
    settings, label = folder / "params.py", printable(folder)
    rates = _RATE.findall(settings.read_text("utf-8", "replace")) if settings.is_file() else []
    if rates and float(rates[-1]) > 0:
        if not np.isclose(selection.unit or 1, 1 / float(rates[-1]), rtol=1e-9, atol=0):
            selection.refuse_other_than_seconds(label)
        return 1 / float(rates[-1])
    if not is_frame_length(selection.time_unit) or selection.unit is None:
        raise InputError(
            f"{label} has no params.py with a sample_rate, and its spike times are sample numbers. "
            "Give their rate with time_unit (--time-unit), such as '30kHz'."
        )
    return selection.unit


def _properties(folder: Path) -> dict[str, dict[str, str]]:
    """Each column of the clusters' tables, by cluster. Phy's own labels outrank its summary's."""
    files = [*folder.glob("cluster_*.tsv"), *folder.glob("cluster_*.csv")]
    columns: dict[str, dict[str, str]] = {}
    for path in sorted(files, key=lambda path: (path.stem != "cluster_info", path.name)):
        lines = path.read_text("utf-8-sig", "replace").splitlines() or [""]
        header, *rows = csv.reader(lines, delimiter="\t" if "\t" in lines[0] else ",")
        for place, name in enumerate(header[1:], 1):
            values = {row[0].strip(): row[place].strip() for row in rows if len(row) > place}
            columns.setdefault(name.strip(), {}).update(values)
    if not any(columns.get("group", {}).values()) and "KSLabel" in columns:
        columns["group"] = columns["KSLabel"]  # nothing has been curated yet
    return columns


def phy_contents(folder: Path, selection: Selection) -> Contents:
    label, length = printable(folder), _sample_length(folder, selection)
    samples = mapped(folder / _TIMES).reshape(-1)
    clusters = mapped(next(folder / n for n in _CLUSTERS if (folder / n).is_file())).reshape(-1)
    if len(samples) != len(clusters) or clusters.dtype.kind not in "iuf":
        raise InputError(
            f"{label} has {len(samples):,} spike times but {len(clusters):,} cluster numbers, so "
            "they are of different sortings. Save it again in Phy."
        )
    if selection.unit_ids is None and not selection.where:
        limits.require_few_spikes(len(samples), label)
    # A time before the recording's start wraps around in an unsigned array.
    samples = samples.view(np.int64) if samples.dtype == np.uint64 else samples
    order = np.argsort(clusters, kind="stable")
    ids, starts, counts = np.unique(clusters[order], return_index=True, return_counts=True)
    names = as_texts(ids)

    def load(row: int) -> Train:
        return Train(names[row], samples[order[starts[row] :][: counts[row]]] * np.float64(length))

    def column(values: dict[str, str]) -> list[str | None]:
        return [values.get(name) for name in names]

    properties = {"cluster_id": dict(zip(names, names, strict=True))} | _properties(folder)
    columns = {name: partial(column, values) for name, values in properties.items()}
    return Contents(label, names, load, columns, n_spikes=lambda row: int(counts[row]))
