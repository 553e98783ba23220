"""The type alias for NumPy arrays that the whole package uses."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
