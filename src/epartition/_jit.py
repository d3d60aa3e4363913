"""The one place that knows how kernels are compiled. Importing it loads numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use and keep the result on disk.

    There is no fast-math: the bounds that kernels compute are proofs.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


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
