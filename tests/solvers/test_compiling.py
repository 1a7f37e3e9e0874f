from pathlib import Path

from numba.core import caching

from solvers.compiling import cached_njit


def double(value):
    return 2 * value


def test_a_function_compiles_where_no_folder_can_hold_its_cache(monkeypatch):
    def read_only(locator):
        raise PermissionError

    assert cached_njit()(double).stats.cache_path
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", read_only)
    compiled = cached_njit()(double)
    assert (compiled(21), compiled.stats.cache_path) == (42, None)


def test_no_solver_insists_on_a_cache():
    files = (Path(__file__).parents[2] / "solvers").rglob("*.py")
    assert [f.name for f in files if "cache=True" in f.read_text("utf-8")] == ["compiling.py"]
