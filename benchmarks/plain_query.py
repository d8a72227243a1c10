"""The baseline for workouts: one DuckDB query that only joins, discounts and sums."""

from pathlib import Path

import duckdb

from benchmarks import timing
from benchmarks.large_bank import RATE
from warehouse.tables import literal

QUERY = f"""
    SELECT facility_id, default_date,
        sum(if(kind = 'recovery', amount, -amount) * pow({1 + RATE}::DOUBLE, (default_date - date) / 365)) AS net
    FROM cash_flows JOIN defaults USING (facility_id)
    GROUP BY facility_id, default_date"""


def require_same_sums(ours: str, baseline: Path, at_least: int) -> None:
    """`ours` makes a view of that name. Cures and second defaults are left out: the baseline has no such rules."""
    with duckdb.connect() as connection:
        [(compared, apart)] = connection.execute(
            f"""
            {ours};
            SELECT count(*), count(*) FILTER (
                net IS NULL OR abs(pv_recoveries - pv_costs - pv_drawings - net) > 1e-9 * ead
            )
            FROM (
                SELECT facility_id, default_date, status, redefaults, ead, pv_recoveries, pv_costs, pv_drawings
                FROM ours
                QUALIFY count(*) OVER (PARTITION BY facility_id) = 1
            )
            LEFT JOIN read_parquet({literal(baseline)}) USING (facility_id, default_date)
            WHERE status <> 'cured' AND redefaults = 0"""
        ).fetchall()
    timing.require_same(compared >= at_least and not apart, "the present values")
