"""Short names for the array types that kernels pass around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
# One row of a structured array. Compiled code reads its fields as attributes.
Record: TypeAlias = Any
Records: TypeAlias = NDArray[Any]
