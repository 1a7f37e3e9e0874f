from tests.assets.market.conftest import in_memory  # noqa: F401
