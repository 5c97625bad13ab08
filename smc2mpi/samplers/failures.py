"""How sampling can fail. The samplers know cells by number, and the runner puts names to them."""

from smc2mpi.errors import Smc2mpiError


class Unreachable(Smc2mpiError):
    """Tempering did not bring in the cell at step `args[0]`."""


class Singular(Smc2mpiError):
    """A sweep gave numbers that are not finite.

    Just before, `args` held for each series its lowest log λ and the date of that.
    """
