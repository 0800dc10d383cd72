"""The array type that every floor uses."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
