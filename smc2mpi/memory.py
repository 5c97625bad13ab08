"""How much memory there is, and the refusal of sizes that would need more.

A size is refused before anything of that size is allocated, since running out of memory may kill
the process without a word.
"""

import os
from bisect import bisect_right
from collections.abc import Callable
from contextlib import suppress
from math import inf
from pathlib import Path

import psutil

from smc2mpi.errors import InputError

DOUBLE = 8  # bytes
# Every count, be it of draws, chains, sweeps or dates, is below this on any machine.
COUNT_LIMIT = 10**9
LONGEST_HORIZON = 100_000

_SLURM_MEGABYTE = 2**20
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# Advice leaves some memory to spare, so that it still holds when it is followed.
_ADVISED_SHARE = 0.8
_NEGLIGIBLE = 20e6  # bytes. If even these are lacking, the sizes are not the cause.


def size_in_words(size: float) -> str:
    """Return a number of bytes like '2.6 GB' or '300 MB'."""
    if size >= 1e9:
        return f"{size / 1e9:,.1f} GB"
    return f"{max(size / 1e6, 1):,.0f} MB"


def memory_limit() -> float:
    """Return the bytes that the ranks on this machine may use: the least of all known limits."""
    limits = [float(psutil.virtual_memory().total)]
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(float(Path(path).read_text()))
    with suppress(KeyError, ValueError):
        limits.append(_SLURM_MEGABYTE * float(os.environ["SLURM_MEM_PER_NODE"]))
    with suppress(KeyError, ValueError):
        per_cpu = float(os.environ["SLURM_MEM_PER_CPU"])
        cpus = float(os.environ["SLURM_CPUS_ON_NODE"])
        limits.append(_SLURM_MEGABYTE * per_cpu * cpus)
    return min(limit for limit in limits if limit > 0)


def process_limit() -> float:
    """Return the bytes that `ulimit -v` lets this process fill, or infinity without a limit."""
    if not hasattr(psutil, "RLIMIT_AS"):  # on macOS and Windows
        return inf
    process = psutil.Process()
    address_space, _hard_limit = process.rlimit(psutil.RLIMIT_AS)
    if address_space == psutil.RLIM_INFINITY:
        return inf

    # Libraries and threads reserve addresses that they never fill, and these count too.
    usage = process.memory_info()
    return float(address_space - (usage.vms - usage.rss))


def spare_memory() -> float:
    """Return the bytes that this process may take on top of what it holds."""
    held = psutil.Process().memory_info().rss
    return max(min(memory_limit(), process_limit()) - held, 0)


def check_memory(bytes_needed: Callable[..., float], **sizes: int) -> None:
    """Refuse `sizes` for which `bytes_needed(**sizes)` is more than there is to spare.

    The sizes bear the names that the user knows them by, and the need must grow with each. The
    message says how far any one of them would have to fall.
    """
    for name, size in sizes.items():
        if size >= COUNT_LIMIT:
            raise InputError(f"{name} must be below {COUNT_LIMIT:,}.")

    sizes = {name: int(size) for name, size in sizes.items()}  # NumPy's integers would overflow.
    needed = bytes_needed(**sizes)
    spare = spare_memory()
    if needed <= max(spare, _NEGLIGIBLE):
        return

    remedies = []
    for name in sizes:
        largest = _largest_within(_ADVISED_SHARE * spare, bytes_needed, sizes, name)
        if largest > 0:
            remedies.append(f"{name} to {largest}")
    given = " and ".join(f"{name}={size}" for name, size in sizes.items())
    advice = " or ".join(remedies) or " and ".join(sizes)
    raise InputError(
        f"With {given} this needs about {size_in_words(needed)} of memory, and there is "
        f"{size_in_words(spare)} to spare. Lower {advice}."
    )


def _largest_within(
    budget: float, bytes_needed: Callable[..., float], sizes: dict[str, int], name: str
) -> int:
    """Return the largest value of the size `name` that keeps within `budget`, or 0 if none does."""

    def need_with(size: int) -> float:
        return bytes_needed(**(sizes | {name: size}))

    return bisect_right(range(1, sizes[name]), budget, key=need_with)
