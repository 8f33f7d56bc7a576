"""Names for the array types used inside the package. Times are float64 seconds."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
AnyIntegers = NDArray[np.signedinteger]  # narrow where an array is long and its values small
Flags = NDArray[np.bool_]
Words = NDArray[np.uint64]
