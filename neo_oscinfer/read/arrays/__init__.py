"""Arrays in .npy, .npz and .mat files, and in the folders of Phy and suite2p.

Nothing is unpickled.
"""

from functools import partial
from pathlib import Path

import numpy as np

from neo_oscinfer._support.text import printable
from neo_oscinfer.read.arrays.matlab import matlab_variables
from neo_oscinfer.read.arrays.numpy_files import mapped, numpy_variables
from neo_oscinfer.read.arrays.suite2p import saved_contents
from neo_oscinfer.read.arrays.variables import variables_contents
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.movies.arrays import is_movie, movie_contents
from neo_oscinfer.read.selection import Selection


def array_contents(path: Path, selection: Selection) -> Contents:
    is_matlab, label = path.suffix.lower() == ".mat", printable(path)
    variables = matlab_variables(path) if is_matlab else numpy_variables(path)
    if isinstance(variables.get(path.stem), np.memmap) and is_movie(variables[path.stem]):
        return movie_contents(path.stem, partial(mapped, path), selection, label)
    if {"F", "iscell"} <= set(variables):
        return saved_contents(variables, selection, label)
    return variables_contents(variables, selection, label, is_matlab)
