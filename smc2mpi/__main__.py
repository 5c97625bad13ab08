"""`python -m smc2mpi`."""

from smc2mpi.cli import main

main()
