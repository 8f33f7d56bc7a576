"""A Zarr folder as hdmf-zarr writes it, shown as nested mappings, under zarr 2 or 3.

The folders are walked here, because zarr 3 refuses to list a group that holds hdmf-zarr's text.
"""

import json
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from neo_oscinfer._extras import optional
from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError

_ARRAY, _GROUP, _ATTRIBUTES, _EITHER = ".zarray", ".zgroup", ".zattrs", "zarr.json"


def _json_in(folder: Path, *names: str) -> dict[str, Any]:
    files = (folder / name for name in names if (folder / name).is_file())
    return next((json.loads(file.read_bytes()) for file in files), {})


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
        codecs = [own.get(key) for own in layouts for key in ("filters", "compressor", "codecs")]
        if "pickle" in repr(codecs).lower():
            raise InputError(
                f"The array {printable(self._folder.name)} is stored as a pickle, which can run "
                "code and is never read. Export the file as HDF5."
            )
        if self._layout.get("dtype") != "|O":
            return zarr.open_array(str(self._folder), mode="r")
        with tempfile.TemporaryDirectory() as scratch:  # to mend the fill value, 0, of text
            copy = Path(shutil.copytree(self._folder, Path(scratch, "text")))
            (copy / _ARRAY).write_text(json.dumps(self._layout | {"fill_value": None}))
            return zarr.open_array(str(copy), mode="r")[...]

    def __getitem__(self, index: Any) -> Any:
        return self._values[index]


class ZarrGroup(Mapping[str, Any]):
    """Follows links within the file."""

    def __init__(self, folder: Path, root: Path | None = None) -> None:
        self._root, self.attrs = root or folder, _attributes(folder)
        links = [link for link in self.attrs.get("zarr_link", ()) if link.get("source") == "."]
        places = {path.name: path for path in sorted(folder.iterdir())}
        places |= {link["name"]: self._root / link["path"].lstrip("/") for link in links}
        self._places = {
            name: path
            for name, path in places.items()
            if any((path / own).is_file() for own in (_ARRAY, _GROUP, _EITHER))
        }

    def __getitem__(self, key: str) -> Any:
        folder = self._places[key]
        is_array = "shape" in _json_in(folder, _ARRAY, _EITHER)
        return _Array(folder) if is_array else ZarrGroup(folder, self._root)

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
