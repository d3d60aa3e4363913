"""The one place that knows how kernels are compiled. Importing it loads numba.

Every first run waits for the compiler, so write kernels as plain loops over arrays that the caller
allocates. A NumPy function or an array expression inside one can add seconds.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from epartition._kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the result on disk where that is possible.

    There is no fast-math: the bounds that kernels compute are proofs.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no folder can be written
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Let kernels call a function. It compiles sooner than a kernel, but is slow from Python."""
    return cast(Function, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))


def interruptible(compiled: Function) -> Function:
    """Wrap a kernel that Python calls: numba reports a Ctrl-C during it as a SystemError."""

    def call(*arguments: Any) -> Any:
        try:
            return compiled(*arguments)
        except SystemError as error:
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            if isinstance(cause, KeyboardInterrupt):
                raise cause from None
            raise

    return cast(Function, call)
