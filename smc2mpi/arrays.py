"""The type that annotates every NumPy array. Shapes and element types are in the docstrings."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
