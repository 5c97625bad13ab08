"""How the kernels are compiled.

There are three decorators. A `kernel` is called from Python. A `helper` is called from compiled
code only, and an `inline` helper is copied into its callers.

Fast-math is off everywhere and fused multiply-adds are written out, so a result does not depend
on how LLVM happened to inline or vectorise: that keeps ranks and restarts bit-identical.
"""

from collections.abc import Callable
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.extending import overload

from smc2mpi.kernels.base.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# As in NumPy, a division by zero gives an infinity or NaN and raises nothing.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def source_digest(folder: Path) -> str:
    """Return a short digest of every Python file in a folder and below it."""
    sources = b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py")))
    return blake2b(sources, digest_size=4).hexdigest()


# numba notices an edit of a kernel's own file but not of the helpers compiled into it. Its cache
# files are named after the function, so a digest of all the kernels goes into that name.
_DIGEST = source_digest(Path(__file__).parent.parent)


def kernel(function: Function) -> Function:
    """Compile an entry point on first use and keep it in numba's cache."""
    function.__qualname__ += f"_{_DIGEST}"
    # Without the interpreter's lock, so that the heartbeat goes on through a long call.
    compiled: Any = njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # No writable cache folder: every process compiles.
        compiled._cache = KernelCache(function)
    return compiled


def helper(function: Function) -> Function:
    """Compile a function that only kernels call.

    It counts no references, which makes calling it cheap. So it may not allocate, nor return an
    array or a tuple that holds one: the kernel would release that array once too often.
    """
    return njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)


def inline(function: Function) -> Function:
    """Compile a `helper` that is copied into each caller, so that calling it costs nothing."""
    return njit(no_cpython_wrapper=True, _nrt=False, forceinline=True, **_OPTIONS)(function)


def method(name: str) -> Callable[..., Any]:
    """Return a function with which compiled code calls the method `name` of any named tuple.

    numba knows a named tuple's fields but not its methods. So where Python has `law.density(x)`,
    a kernel has `density(law, x)`, with `density = method("density")`.

    A kernel is compiled, and cached, once for each class that it is given.
    """

    def call(owner: Any, *arguments: Any) -> Any:
        raise NotImplementedError("It only runs compiled.")

    def implementation(owner: Any, *arguments: Any) -> Any:
        """Given numba's types of the arguments, return the Python function to compile."""
        return getattr(owner.instance_class, name)

    options = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
    overload(call, jit_options=options, strict=False)(implementation)
    return call
