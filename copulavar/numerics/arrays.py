"""Array type names, and the step between dates."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Json = dict[str, Any]

# numpy is ceasing to add bare integers to dates.
DAY = np.timedelta64(1, "D")
