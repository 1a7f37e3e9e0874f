"""Numba's compiler, with its cache wherever there is a place for one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar
from zlib import crc32

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def cached_njit(**options: Any) -> Callable[[Function], Function]:
    """As `njit(cache=True)`, which refuses a read-only install without a writable home.

    Numba notices changes only to the function's own file. So the cache's name carries a digest of
    the files beside it, where the functions that it calls must be.
    """

    def decorate(function: Function) -> Function:
        beside = sorted(Path(function.__code__.co_filename).parent.glob("*.py"))
        function.__qualname__ += f"_{crc32(b''.join(map(Path.read_bytes, beside))):08x}"
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:
            return njit(**options)(function)

    return decorate
