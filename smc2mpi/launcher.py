"""Whether a launcher such as mpiexec or srun started this process, and as which of how many ranks.

It is read from the environment, so it is known before MPI starts, and without an MPI library.
"""

import os

# What launchers say of the ranks they started, the most specific first. SLURM_NTASKS is not
# among them: it describes the allocation, and is set for a batch script that runs alone.
_SIZE_VARIABLES = (
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")


def started_ranks() -> int | None:
    """Return how many ranks the launcher started: 1 with no launcher, None if it does not say."""
    variables = set(os.environ)
    if _is_in_interactive_shell():  # It is one process, whatever the size of its SLURM step.
        variables -= {"SLURM_STEP_NUM_TASKS", "PMIX_RANK"}

    for name in _SIZE_VARIABLES:
        if name in variables:
            return int(os.environ[name])
    has_launcher = any(name in variables for name in _RANK_VARIABLES)
    return None if has_launcher else 1


def launcher_rank() -> int:
    """Return the rank that the launcher gave this process, or 0. It works without MPI."""
    names = list(_RANK_VARIABLES)
    if "SLURM_STEP_NUM_TASKS" in os.environ:
        names.append("SLURM_PROCID")
    for name in names:
        if name in os.environ:
            return int(os.environ[name])
    return 0


def _is_in_interactive_shell() -> bool:
    """Return whether this process was started straight from a shell of `srun --pty` or `salloc`.

    Tasks that srun starts from such a shell inherit its variables, but have no terminal.
    """
    if "SLURM_PTY_PORT" not in os.environ or os.environ.get("SLURM_PROCID", "0") != "0":
        return False
    import psutil

    try:
        task = psutil.Process(int(os.environ["SLURM_TASK_PID"]))
        return task.terminal() is not None
    except (KeyError, psutil.Error):
        return True
