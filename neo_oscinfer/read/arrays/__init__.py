"""Arrays in .npy, .npz and .mat files, and in the folders of Phy and suite2p.

Nothing is unpickled.
"""

from dataclasses import replace
from pathlib import Path

from neo_oscinfer._support.text import printable
from neo_oscinfer.read.arrays.matlab import matlab_variables
from neo_oscinfer.read.arrays.numpy_files import numpy_variables
from neo_oscinfer.read.arrays.suite2p import saved_contents
from neo_oscinfer.read.arrays.variables import variables_contents
from neo_oscinfer.read.contents import Contents
from neo_oscinfer.read.selection import Selection


def array_contents(path: Path, selection: Selection) -> Contents:
    read = matlab_variables if path.suffix.lower() == ".mat" else numpy_variables
    variables = read(path)
    is_suite2p = {"F", "iscell"} <= set(variables)
    contents_of = saved_contents if is_suite2p else variables_contents
    contents = contents_of(variables, selection, printable(path))
    return replace(contents, label=printable(path))
