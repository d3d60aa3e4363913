"""Compiled kernels on disk. A cache that fails costs time, and never the run or the answer.

numba's own cache raises when it cannot be read or written, runs damaged machine code, and notices
changes to the kernel's own file only. Here each file starts with a digest of its contents and of
all that the kernel was compiled from, so a stale file and a damaged one are both compiled again.
"""

import contextlib
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps

_DIGEST_SIZE = hashlib.sha256().digest_size
_CONSTANTS = (int, float, complex, str, bytes, np.generic, type(None))


class KernelCache(NullCache):  # type: ignore[misc]
    """Keeps a file for each signature of one kernel, in the folder that numba would choose."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._format = CompileResultCacheImpl(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the kernel as it was compiled for this signature, or None."""
        context.refresh()
        with contextlib.suppress(OSError):
            stored = self._path(signature, context.codegen()).read_bytes()
            digest, contents = stored[:_DIGEST_SIZE], stored[_DIGEST_SIZE:]
            if digest == self._digest(contents):
                return self._format.rebuild(context, pickle.loads(contents))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the kernel if the disk allows it. Another process sees all of the file or none."""
        if not self._format.check_cachable(compiled):
            return
        contents = dumps(self._format.reduce(compiled))
        path = self._path(signature, compiled.codegen)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with contextlib.suppress(OSError):
            try:
                draft.write_bytes(self._digest(contents) + contents)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        arguments = [(str(kind), getattr(kind, "fields", None)) for kind in signature]
        variant = repr((arguments, codegen.magic_tuple(), sys.implementation.cache_tag))
        name = f"{self._function.__module__}.{self._function.__name__}"
        suffix = hashlib.sha256(variant.encode()).hexdigest()[:16]
        return Path(self._format.locator.get_cache_path(), f"{name}-{suffix}.nbc")

    def _digest(self, contents: bytes) -> bytes:
        made_from = [numba.__version__, np.__version__, *_ingredients(self._function, (), set())]
        return hashlib.sha256(repr(made_from).encode() + contents).digest()


def _ingredients(value: Any, names: tuple[str, ...], seen: set[int]) -> Iterator[object]:
    """Yield the code and the constants that numba freezes into a kernel that refers to `value`.

    `names` are those in the code that refers to it, and so include any attribute that is read.
    """
    value = getattr(value, "py_func", value) if callable(value) else value
    inner: list[Any] = []
    if isinstance(value, _CONSTANTS):
        yield value
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, type):
        yield value.__name__, getattr(value, "_fields", None)
    elif isinstance(value, tuple):
        inner = list(value)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        inner = list(value.co_consts)
    elif isinstance(value, ModuleType) and id(value) not in seen:
        seen = seen | {id(value)}
        inner = [vars(value).get(name) for name in names]
    elif isinstance(value, FunctionType) and id(value) not in seen:
        seen, names = seen | {id(value)}, _names_in(value.__code__)
        captured = [each.cell_contents for each in value.__closure__ or ()]
        inner = [value.__code__, value.__defaults__, *captured, *map(value.__globals__.get, names)]
    for each in inner:
        if not (isinstance(each, ModuleType) and each.__name__ in ("numpy", "numba", "math")):
            yield from _ingredients(each, names, seen)


def _names_in(code: CodeType) -> tuple[str, ...]:
    nested = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return sum(nested, code.co_names)
