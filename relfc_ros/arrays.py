"""Array types, named once."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
