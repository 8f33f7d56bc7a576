"""Names for the array types used inside the package. Times are float64 seconds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
AnyIntegers = NDArray[np.signedinteger]  # narrow where an array is long and its values small
Flags = NDArray[np.bool_]
Words = NDArray[np.uint64]


def for_kernels(array: NDArray[Any]) -> NDArray[Any]:
    """The array, or a copy of it if numba would compile a kernel anew for its layout."""
    return array if array.flags.c_contiguous and array.flags.writeable else array.copy()
