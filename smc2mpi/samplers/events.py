"""What a sampler yields to its driver, on all ranks at once. At each it may save or stop."""

from enum import Enum, auto


class Event(Enum):
    """Why a sampler has yielded."""

    PAUSE = auto()  # Some work is done.
    DATE = auto()  # A date is complete, and the population is its posterior.
