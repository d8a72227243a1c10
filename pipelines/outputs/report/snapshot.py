"""Everything that the report reads from the warehouse. Facilities and filings are aggregated in SQL."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, get_args
from urllib.parse import quote

from duckdb import DuckDBPyConnection

from pipelines.outputs.export.files import LATEST_RUN, latest_run
from pipelines.outputs.groups import Group, group_of, is_pressing, settings_of
from warehouse.catalogue.fields import pair_of
from warehouse.catalogue.item_codes import RMA_PRODUCTS
from warehouse.published.history import Row, records
from warehouse.tables import literal

BINS = 20
LARGEST_FILERS = 10

_LATER = dict.fromkeys(("lower", "upper", "verdict", "verdict_reason", "method", "binding_rule", "frye_lgd"))
"""A warehouse of an earlier release lacks these, for segments or for grades."""
_THIS_RUN = f"run_id = (SELECT run_id FROM ({LATEST_RUN}))"
_WORST_FIRST = "list_position(['fail', 'warn', 'open', 'pass'], status)"
_BY_SEGMENT = {
    "facts": "FROM marts.segments",
    "history": "FROM marts.annual_history ORDER BY year",
    "periods": "FROM marts.downturn_periods WHERE used ORDER BY start_date",
    "methods": "FROM marts.downturn_lgd_by_method ORDER BY downturn_lgd DESC NULLS LAST, method",
    "steps": "FROM marts.downturn_steps ORDER BY step",
    "grades": "FROM marts.downturn_lgd_by_grade ORDER BY grade",
    "parameters": "FROM marts.model_parameters ORDER BY model, parameter",
    "dependence": "FROM marts.dependence",
    "regressions": "FROM marts.dependence_regressions",
    "losses": "FROM marts.loss_distribution WHERE model = 'rosch_scheule'",
    "capital": "FROM marts.capital",
    "recoveries": "FROM marts.recovery_curves ORDER BY month",
    "validation": f"FROM marts.validation ORDER BY {_WORST_FIRST}, test, subject",
    "inputs": f"FROM marts.lineage WHERE {_THIS_RUN} ORDER BY file_name, role",
    "sensitivity": "FROM marts.hong_kong_sensitivity ORDER BY model, devaluation",
    # Bins include their upper end, so that a total loss is in the last one and not above it. The view would sort.
    "bins": f"""
        SELECT portfolio, product, resolved, count(*) AS defaults,
            CASE WHEN lgd < 0 THEN -1 WHEN lgd > 1 THEN {BINS}
                WHEN lgd >= 0 THEN greatest(ceil(round(lgd * {BINS}, 9)) - 1, 0) END::INTEGER AS bin
        FROM core.realized_lgd GROUP BY ALL ORDER BY ALL""",
}
_OF_LATER_RELEASES = {
    "snapshot_rules": (("snapshot_rules", "rule"), "FROM marts.snapshot_rules ORDER BY facilities DESC, rule"),
    "rests_on": (
        ("realized_lgd", "rests_on"),
        """SELECT portfolio, product, rests_on, discounted, count(*) AS defaults
        FROM core.realized_lgd GROUP BY ALL ORDER BY defaults DESC, rests_on, discounted""",
    ),
}
"""Each with the view and column that it needs."""
_COLUMNS = "SELECT table_name, column_name FROM duckdb_columns() WHERE schema_name = 'marts'"

_RULES = """
    SELECT kind, value, collateral, citation, checked, string_agg(subject, ', ' ORDER BY subject) AS subjects
    FROM marts.regimes WHERE in_use GROUP BY ALL ORDER BY ALL"""
_MAIN_PRODUCT = f"product IN ({', '.join(map(literal, RMA_PRODUCTS))})"
_GROUP_RATES = f"""
    SELECT source, entity, entity_name, seasonally_adjusted, synthetic, product, quarter_end, quality,
        nco_rate, relative_lgd_to_mean
    FROM marts.loss_rates WHERE entity_kind = 'group' AND {_MAIN_PRODUCT}
    ORDER BY source != 'fed', source, entity, seasonally_adjusted, product, quarter_end"""
_PEAK = """
    first(struct_pack(value := {0}, quarter := quarter_end, quality := quality) ORDER BY {0} DESC, quarter_end)
    FILTER ({0} IS NOT NULL) AS {0}"""
# From core, since the view would first sort millions of rows.
_FILER_PEAKS = f"""
    WITH rates AS NOT MATERIALIZED (FROM core.loss_rates WHERE entity_kind != 'group' AND {_MAIN_PRODUCT}),
    balances AS (SELECT source, synthetic, entity, product, max(balance) AS balance FROM rates GROUP BY ALL),
    sizes AS (SELECT source, synthetic, entity, sum(balance) AS size FROM balances GROUP BY ALL),
    largest AS (
        SELECT source, synthetic, entity, count(*) OVER (PARTITION BY source, synthetic) AS all_filers,
            row_number() OVER (PARTITION BY source, synthetic ORDER BY size DESC NULLS LAST, entity) AS place
        FROM sizes QUALIFY place <= {LARGEST_FILERS}
    )
    SELECT source, synthetic, place, entity, product, all_filers, arg_max(entity_name, quarter_end) AS entity_name,
        min(quarter_end) AS first_quarter, max(quarter_end) AS last_quarter,
        {_PEAK.format("nco_rate")}, {_PEAK.format("relative_lgd_to_mean")}
    FROM rates JOIN largest USING (source, synthetic, entity)
    GROUP BY ALL ORDER BY source, synthetic, place, product"""


@dataclass(frozen=True, slots=True, kw_only=True)
class Notice:
    """A warning's message, once, with the rows that name its segments."""

    number: int = 0
    """Its place among all, from 1, once they are sorted."""
    message: str
    needs_action: bool
    is_pressing: bool
    rows: list[Row]


@dataclass(frozen=True, slots=True, kw_only=True)
class Segment:
    """A row of marts.downturn_lgd, and the segment's rows of the other views."""

    group: Group
    final: Row
    approved: Row | None
    warnings: list[Notice]
    facts: list[Row]
    history: list[Row]
    periods: list[Row]
    methods: list[Row]
    steps: list[Row]
    grades: list[Row]
    parameters: list[Row]
    dependence: list[Row]
    regressions: list[Row]
    losses: list[Row]
    capital: list[Row]
    recoveries: list[Row]
    validation: list[Row]
    inputs: list[Row]
    sensitivity: list[Row]
    bins: list[Row]
    snapshot_rules: list[Row]
    rests_on: list[Row]

    @property
    def key(self) -> tuple[str, str]:
        return pair_of(self.final)

    @property
    def anchor(self) -> str:
        """By name, so that a link still holds in the next run's report."""
        return "/".join(["segment", *(quote(name, safe="") for name in self.key)])

    @property
    def name(self) -> str:
        return " / ".join(self.key)

    def findings(self, *groups: str) -> list[Row]:
        """The rows of marts.validation in these groups: test, checklist or challenger."""
        return [row for row in self.validation if self._group(row) in groups]

    def _group(self, row: Row) -> str:
        """A test of a method that was not chosen says nothing of the final value, which has a back-test of its own."""
        test, subject = row["test"], row["subject"]
        apart = test == f"back_test_{subject}" or (test == f"normality_{subject}" and subject != self.final["method"])
        return "challenger" if apart else str(row["kind"])


@dataclass(frozen=True, slots=True, kw_only=True)
class Snapshot:
    run: Row
    regime: str
    edition: int
    confidence: float
    segments: list[Segment]
    """The user's own, then benchmarks, then placeholders."""
    approval: Row | None
    gone: list[Row]
    """The approved run's segments that this run lacks."""
    warnings: list[Notice]
    portfolios: list[Row]
    group_rates: list[Row]
    filer_peaks: list[Row]
    rules: list[Row]
    inputs: list[Row]


def grouped(rows: Iterable[Row], *names: str) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in names)].append(row)
    return dict(groups)


def _notices(connection: DuckDBPyConnection, groups: dict[tuple[Any, ...], Group]) -> list[Notice]:
    """Those that need action first, the user's own before the others'. An earlier release told no notes apart."""
    warned = records(connection, "FROM marts.warnings ORDER BY portfolio NULLS FIRST, product NULLS FIRST, message")
    notices = [
        Notice(
            message=message,
            needs_action=any(row.get("needs_action", True) for row in rows),
            is_pressing=any(is_pressing(row, groups) for row in rows),
            rows=rows,
        )
        for (message,), rows in grouped(warned, "message").items()
    ]
    notices.sort(key=lambda notice: (not notice.needs_action, not notice.is_pressing))
    return [replace(notice, number=number) for number, notice in enumerate(notices, 1)]


def read(connection: DuckDBPyConnection) -> Snapshot:
    def by_segment(statement: str) -> dict[tuple[Any, ...], list[Row]]:
        return grouped(records(connection, statement), "portfolio", "product")

    run = latest_run(connection)
    finals = by_segment("FROM marts.downturn_lgd ORDER BY portfolio, product")
    approved = {key: rows[0] for key, rows in by_segment("FROM marts.approved_downturn_lgd ORDER BY ALL").items()}
    details = {name: by_segment(statement) for name, statement in _BY_SEGMENT.items()}
    details["grades"] = {key: [_LATER | row for row in rows] for key, rows in details["grades"].items()}
    columns = set(connection.execute(_COLUMNS).fetchall())
    for name, (needed, statement) in _OF_LATER_RELEASES.items():
        details[name] = by_segment(statement) if needed in columns else {}
    settings = settings_of(run)
    groups = {key: group_of(final, settings) for key, [final] in finals.items()}
    warnings = _notices(connection, groups)
    concerning = defaultdict(list)
    for notice in warnings:
        for key in {(row["portfolio"], row["product"]) for row in notice.rows}:
            concerning[key].append(notice)

    def warnings_of(portfolio: str, product: str) -> list[Notice]:
        found = {one.number: one for one in (*concerning[portfolio, None], *concerning[portfolio, product])}
        return [found[number] for number in sorted(found)]

    return Snapshot(
        run=run,
        regime=settings["downturn"]["regime"],
        edition=settings.get("edition", 1),
        confidence=settings["downturn"]["confidence"],
        segments=[
            Segment(
                group=groups[key],
                final=_LATER | final,
                approved=approved.get(key),
                warnings=warnings_of(*key),
                **{name: rows.get(key, []) for name, rows in details.items()},
            )
            for key, [final] in sorted(finals.items(), key=lambda item: get_args(Group).index(groups[item[0]]))
        ],
        approval=next(iter(approved.values()), None),
        gone=[row for key, row in approved.items() if key not in finals],
        warnings=warnings,
        portfolios=records(connection, "FROM marts.portfolio_downturn_lgd ORDER BY portfolio"),
        group_rates=records(connection, _GROUP_RATES),
        filer_peaks=records(connection, _FILER_PEAKS),
        rules=records(connection, _RULES),
        inputs=records(connection, f"FROM audit.run_inputs WHERE {_THIS_RUN} ORDER BY file_name"),
    )
