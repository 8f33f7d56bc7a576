"""A Zarr folder as hdmf-zarr writes it, shown as nested mappings, under zarr 2 or 3.

The folders are walked here, because zarr 3 refuses to list a group that holds hdmf-zarr's text.
"""

import json
from collections import UserDict
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from neo_oscinfer._support.extras import optional
from neo_oscinfer._support.text import printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.nwb.stores import broken_link

_ARRAY, _GROUP, _ATTRIBUTES, _EITHER = ".zarray", ".zgroup", ".zattrs", "zarr.json"
_LINKS = ("zarr_link", "_LINKS")  # before hdmf-zarr 0.14, and since


def _json_in(folder: Path, *names: str) -> dict[str, Any]:
    files = (folder / name for name in names if (folder / name).is_file())
    return next((json.loads(file.read_bytes()) for file in files), {})


def _is_node(folder: Path) -> bool:
    return any((folder / name).is_file() for name in (_ARRAY, _GROUP, _EITHER))


def _attributes(folder: Path) -> dict[str, Any]:
    return _json_in(folder, _ATTRIBUTES) or _json_in(folder, _EITHER).get("attributes", {})


class _Array:
    def __init__(self, folder: Path) -> None:
        self._folder, self._layout = folder, _json_in(folder, _ARRAY, _EITHER)
        self.shape, self.attrs = tuple(self._layout["shape"]), _attributes(folder)

    @cached_property
    def _values(self) -> Any:
        zarr = optional("zarr", "zarr", "NWB in Zarr")
        layouts = [_json_in(self._folder, name) for name in (_ARRAY, _EITHER)]
        codecs = [
            layout.get(key) for layout in layouts for key in ("filters", "compressor", "codecs")
        ]
        if "pickle" in repr(codecs).lower():
            raise InputError(
                f"The array {printable(self._folder.name)} is stored as a pickle, which can run "
                "code and is never read. Export the file as HDF5."
            )
        if self._layout.get("dtype") != "|O":
            return zarr.open_array(str(self._folder), mode="r")
        # zarr 3 refuses the fill value, 0, that hdmf-zarr gives to text, so a copy is mended.
        files = {path.name: path.read_bytes() for path in self._folder.iterdir() if path.is_file()}
        files[_ARRAY] = json.dumps(self._layout | {"fill_value": None}).encode()
        if zarr.__version__.startswith("2."):
            return zarr.open_array(files, mode="r")[...]
        buffer = import_module("zarr.core.buffer").default_buffer_prototype().buffer
        store = zarr.storage.MemoryStore({name: buffer.from_bytes(files[name]) for name in files})
        return zarr.open_array(store, mode="r")[...]

    def __getitem__(self, index: Any) -> Any:
        return self._values[index]


class ZarrGroup(UserDict[str, Any]):
    """Follows links, also to other stores. One that leads nowhere is listed, but unreadable."""

    def __init__(self, folder: Path, root: Path | None = None) -> None:
        root, self.attrs = root or folder, _attributes(folder)
        self.data = {path.name: (path, root) for path in sorted(folder.iterdir()) if _is_node(path)}
        for link in (link for key in _LINKS for link in self.attrs.get(key, ())):
            stores = [place / link["source"] for place in (root, root.parent)]
            store = next(filter(_is_node, stores), stores[0])
            self.data[link["name"]] = (store / link["path"].lstrip("/"), store)

    def __getitem__(self, key: str) -> Any:
        folder, root = self.data[key]
        if not _is_node(folder):
            raise broken_link(key, root.name)
        is_array = "shape" in _json_in(folder, _ARRAY, _EITHER)
        return _Array(folder) if is_array else ZarrGroup(folder, root)
