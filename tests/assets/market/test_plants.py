import numpy as np
import pytest

from assets.common.plants import Plant, PlantRegister


@pytest.mark.parametrize(
    ("name", "mw"),
    [("Dam", 100), ("hydro Sudeste", 130), ("Utility", 7 + 50 + 30), ("partner", 50), ("none", 0)],
)
def test_a_name_is_a_plant_a_zone_total_or_all_that_a_generator_has(name, mw):
    register = PlantRegister(
        [
            Plant("utility", "rest", None, {"utility": 1}, lambda: np.array(7)),
            Plant("dam", "hydro", "SE", {"utility": 0.5, "partner": 0.5}, lambda: np.array(100)),
            Plant("weir", "hydro", "SE", {"utility": 1}, lambda: np.array(30)),
        ]
    )
    assert sum(plant.read_mw() for plant in register.named(name)) == mw
