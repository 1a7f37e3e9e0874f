"""Numba's compiler, with its cache wherever there is a place for one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar
from zlib import crc32

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def cached_njit(folders_up: int = 0, **options: Any) -> Callable[[Function], Function]:
    """As `njit(cache=True)`, which refuses a read-only install without a writable home.

    Numba notices changes only to the function's own file. So the cache's name carries a digest of
    its folder, or of the one `folders_up` from it. The functions, named tuples and constants that
    it uses must be in there.
    """

    def decorate(function: Function) -> Function:
        files = sorted(Path(function.__code__.co_filename).parents[folders_up].rglob("*.py"))
        function.__qualname__ += f"_{crc32(b''.join(map(Path.read_bytes, files))):08x}"
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:
            return njit(**options)(function)

    return decorate
