"""Inflow and storage as the operator quotes them."""

from warehouse.tables.schema import PERIOD, SCENARIO, STUDY, YEAR, ZONE, Column, View, mw

DISPATCH_ZONE_INFLOWS = View(
    name="dispatch_zone_inflows",
    meaning="Each zone's inflow energy, and its share of the mean",
    columns=(
        STUDY,
        YEAR,
        ZONE,
        PERIOD,
        SCENARIO,
        mw("inflow_mw", "Mean inflow"),
        mw("mean_inflow_mw", "Mean of that calendar month in the record", optional=True),
        Column("share_of_mean", "number", "The first over the second", optional=True),
    ),
    sql="""
        SELECT study, year, zone, period, scenario, sum(inflow_mw) AS inflow_mw,
            sum(mean_inflow_mw) AS mean_inflow_mw,
            sum(inflow_mw) / nullif(sum(mean_inflow_mw), 0) AS share_of_mean
        FROM dispatch_reservoirs GROUP BY study, year, zone, period, scenario
    """,
)

DISPATCH_ZONE_STORAGE = View(
    name="dispatch_zone_storage",
    meaning="Each zone's stored energy at the end of the month, and its share of the maximum",
    columns=(
        STUDY,
        YEAR,
        ZONE,
        PERIOD,
        SCENARIO,
        Column("storage_mw_month", "number", "Storage", "MW-month"),
        Column("max_storage_mw_month", "number", "Storage when full", "MW-month", optional=True),
        Column("share", "number", "The first over the second", optional=True),
    ),
    sql="""
        SELECT study, year, zone, period, scenario, sum(storage_mw_month) AS storage_mw_month,
            sum(max_storage_mw_month) AS max_storage_mw_month,
            sum(storage_mw_month) / nullif(sum(max_storage_mw_month), 0) AS share
        FROM dispatch_reservoirs GROUP BY study, year, zone, period, scenario
    """,
)
