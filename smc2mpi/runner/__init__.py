"""Drives the samplers: everything between a user's call and a finished output folder.

A call passes through these files in order:

    launch.py      installs the signal handlers (stopping.py) and starts MPI
    batch.py       expands a job into its alternatives and seeds, and shares out the ranks
    prepare.py     reads the data and calibrates the prior, which gives a `Problem`
    driver.py      locks the folder, finds earlier work (resuming.py), saves and stops
    fit.py, smc/   Particle Gibbs for `fit`, and SMC² for `run` and `update`
    replay/        SMC² through every vintage of the data

A rank is one MPI process, and the root is a team's first rank, which does the file work. A
function that is called collective must be called by every rank of the team, in the same order.
"""
