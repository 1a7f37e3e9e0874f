"""`as_of` for the views that are computed from tables."""

import duckdb
import pandas as pd
import pytest

from warehouse.store.layout import Warehouse, vintage_time, vintages_in
from warehouse.store.snapshot import Snapshot
from warehouse.tables import all_views

REFUSED = {"step_status", "result_alerts", "vintage_changes"}


@pytest.mark.slow
def test_each_view_is_as_the_vintages_of_that_moment_give_it(stored, query):
    warehouse = Warehouse.at(stored.root)
    # `odd` has had its first run, and has its second inputs.
    then = vintage_time(vintages_in(warehouse.results / "validated_inputs/odd/2030")[1])
    latest = max(map(vintage_time, warehouse.results.glob("*/*/*/*Z")))
    for moment in (then, latest):
        snapshot = Snapshot.of(warehouse, moment=moment)
        for view in all_views().keys() - REFUSED:
            found = query(f"FROM as_of('{view}', '{moment:%F %T.%f}') ORDER BY ALL")
            expected = snapshot.execute(f"FROM {view} ORDER BY ALL").df()
            pd.testing.assert_frame_equal(found, expected, obj=view, check_dtype=bool(len(found)))

    dearest = "SELECT max(p95) AS top FROM {} WHERE study = 'odd'"
    # The moment may be any expression.
    first = "(SELECT min(vintage) FROM history.spot_prices)"
    assert query(dearest.format(f"as_of('spot_price_percentiles', {first})"))["top"][0] == 200
    assert query(dearest.format("spot_price_percentiles"))["top"][0] > 200


@pytest.mark.parametrize("view", sorted(REFUSED))
def test_the_other_views_say_why_not(query, view):
    with pytest.raises(duckdb.Error, match=f"as_of cannot give {view}: it "):
        query(f"FROM as_of('{view}', now())")
