"""Workout records, the realized LGD of each default, and the views that sum them up."""

from dataclasses import replace

from warehouse import sql_files
from warehouse.catalogue import fields as f
from warehouse.catalogue import raw
from warehouse.tables import Column, Table, View

_BASIS = (
    f.choice(
        "rests_on",
        "What the LGD rests on: a list of cash flows; the payments or the balances in snapshots; or the ready LGD, the "
        "totals or the write-off in the default's own row.",
        ("cash_flows", "payments", "balances", "lgd", "totals", "write_off"),
    ),
    Column("discounted", "BOOLEAN", "False for a ready LGD, and for totals without a date.", required=True),
)
PORTFOLIOS_WITH_FLOWS = Table(
    "core.portfolios_with_flows",
    "The portfolios whose list of cash flows comes before any snapshots and totals. Empty in a project with neither.",
    (f.PORTFOLIO,),
    key=("portfolio",),
)
DEFAULTS = Table(
    "core.defaults",
    "Defaults from every source, before re-defaults are merged.",
    (
        *raw.DEFAULT_COLUMNS,
        f.RECORDS_UNTIL,
        Column("assumption", "VARCHAR", "What was assumed to turn the source's row into a default."),
        *f.ORIGIN,
        *_BASIS,
    ),
    key=f.ORIGIN_KEY,
    checks=f.EVERY_ROW_COUNTS,
    in_pieces=True,
    published=False,
)
SNAPSHOT_DEFAULTS = replace(
    DEFAULTS, full_name="core.snapshot_defaults", description="The defaults that the snapshots show.", checks=()
)
MERGED_DEFAULTS = Table(
    "core.merged_defaults",
    "The defaults, as given, of each facility with a re-default that was merged. All others are in core.realized_lgd.",
    DEFAULTS.columns,
    key=f.ORIGIN_KEY,
    in_pieces=True,
)
CASH_FLOW_FILES = Table(
    "core.cash_flow_files",
    "The cash flows that count, by segment, file and kind.",
    (
        *f.SEGMENT,
        f.FILE_NAME,
        f.KIND_CODE,
        f.count("flows", "Their number."),
        Column("last_date", "DATE", "The date of the latest.", required=True),
        Column("turned", "BOOLEAN", "A signed ledger writes this kind with the opposite sign.", required=True),
    ),
    key=(*f.SEGMENT_KEY, "file_name", "kind"),
)
CASH_FLOWS = Table(
    "core.cash_flows",
    "The user's cash flows that were not set aside, with their ordinary sign.",
    raw.CASH_FLOWS.columns,
    key=f.ORIGIN_KEY,
    checks=f.EVERY_ROW_COUNTS,
    derived=True,
)
DERIVED_FLOWS = Table(
    "core.derived_flows",
    "The flows that no file lists as such: of public loans, snapshots, totals, cures and indirect costs.",
    (
        f.DEFAULT_KEY,
        *(one for one in raw.CASH_FLOWS.columns if one.name in ("facility_key", "date", "amount", "source")),
        f.KIND_CODE,
        f.CURRENCY,
        f.DRIVERS,
        *f.OPTIONAL_PLACE,
    ),
    key=("default_key", "date", "kind", *f.ORIGIN_KEY),
    in_pieces=True,
)
DISCOUNT_CURVES = Table(
    "core.discount_curves",
    "The defaults' discount curves. The rate runs straight from each tenor to the next, and is flat beyond.",
    (
        f.CURRENCY,
        f.DEFAULT_DATE,
        f.count("first_day", "The first age, in days, to which this row applies."),
        *(
            Column(f"{which}tenor_days", "DOUBLE", f"The {which[:-1] or 'own'} tenor.", "days")
            for which in ("", "next_")
        ),
        *(f.fraction(f"{which}rate", "The rate there, with the premium.", minimum=-1) for which in ("", "next_")),
    ),
    key=("currency", "default_date", "first_day"),
)
BOOK = Table(
    "core.book",
    "The performing book from every source, by segment and year.",
    (*f.SEGMENT, f.YEAR, f.OBLIGORS, f.EXPOSURE, f.CURRENCY, *f.ORIGIN),
    key=raw.BOOK.key,
)

_AT_OTHER_RATES = tuple(
    f.fraction(f"lgd_rate_{side}", f"lgd with the discount rate two points {side}, and the projection as it is.")
    for side in ("up", "down")
)
_OF_ITS_DEFAULT = tuple(replace(one, name=f"default_{one.name}") for one in (f.STATUS, f.END_DATE, f.CURRENCY))
_KEYS = (f.DEFAULT_KEY, f.FACILITY_KEY)
_SPAN = (
    Column("flows_from", "DATE", "The facility's earlier flows belong to an earlier default; NULL for its first."),
    Column("flows_until", "DATE", "Its later flows belong to a later default, or are hidden by the as-of date."),
)
INTERNAL = (*_OF_ITS_DEFAULT, *_AT_OTHER_RATES, *_KEYS, *_SPAN)
"""The columns that the views in `marts` leave out."""
REALIZED_LGD = Table(
    "core.realized_lgd",
    "Realized LGD, one row per default. A re-default within nine months of a cure is part of the earlier default.",
    (
        *f.ONE_DEFAULT,
        f.STATUS,
        f.END_DATE,
        f.EAD,
        f.fraction(
            "lgd_raw",
            "(ead + pv_costs + pv_indirect_costs + pv_drawings - pv_recoveries - pv_projected) / denominator.",
            minimum=None,
        ),
        f.fraction("lgd", "lgd_raw floored at zero, with no cap. Averages use this."),
        f.amount("pv_recoveries", "Recoveries and any cure balance, discounted to the default date.", required=True),
        f.amount("pv_costs", "Costs, discounted to the default date.", required=True),
        f.amount("pv_drawings", "Drawings after default, discounted to the default date.", required=True),
        f.amount("pv_projected", "An open workout's projected net recoveries, discounted likewise.", required=True),
        f.DISCOUNT_RATE,
        f.choice(
            "rate_source",
            "The default's own rate, the flat one in lgd.toml, a reference rate or a curve plus the premium, or an "
            "assumed 9%; or none, where it is not discounted. On a curve each flow has its own rate, and "
            "discount_rate is that for one year.",
            ("own", "setting", "reference", "curve", "assumed", "none"),
        ),
        Column("resolved", "BOOLEAN", "Closed, cured, or open past the maximum recovery period.", required=True),
        f.count("redefaults", "Later defaults that were merged into this one."),
        f.count("flows", "Cash flows that were counted."),
        f.count("flows_ignored", "Cash flows after the cure, which do not count."),
        f.CURRENCY,
        *f.RISK_DRIVERS,
        f.RECORDS_UNTIL,
        f.NOTE,
        *f.ORIGIN,
        f.amount("pv_indirect_costs", "Its shares of the yearly indirect costs, discounted likewise.", required=True),
        f.amount("denominator", "The EAD, with pv_drawings if lgd.toml says so.", required=True),
        *(*_BASIS, *_AT_OTHER_RATES, *_KEYS, *_SPAN),
    ),
    key=f.ONE_DEFAULT_KEY,
    checks=("lgd_follows_from_present_values", "every_record_is_counted"),
    in_pieces=True,
)

_KIND = f.choice(
    "kind",
    "What the flow is. A cure balance counts as a recovery.",
    ("recovery", "cure", "cost", "indirect_cost", "drawing"),
)
_SOURCE = Column("source", "VARCHAR", "Where the money came from or went, if the input says.")

DISCOUNTED_FLOWS = Table(
    "core.discounted_flows",
    "Every flow behind a realized LGD: present_value = amount / (1 + discount_rate) ^ (days / 365).",
    (
        *f.ONE_DEFAULT,
        Column("date", "DATE", "The date of the flow.", required=True),
        _KIND,
        _SOURCE,
        f.amount("amount", "The undiscounted amount.", required=True),
        f.count("days", "Days since the default; zero for a cost before it."),
        f.DISCOUNT_RATE,
        f.amount("present_value", "The amount at the default date; zero if it is ignored.", required=True),
        Column("ignored", "BOOLEAN", "The flow came after the cure, and does not count.", required=True),
        *f.OPTIONAL_PLACE,
        f.SYNTHETIC,
        f.CURRENCY,
        f.DRIVERS,
        *_KEYS,
        *_OF_ITS_DEFAULT,
    ),
    key=(*f.ONE_DEFAULT_KEY, "date", "kind", *f.ORIGIN_KEY),
    checks=("flows_add_up_to_present_values",),
    derived=True,
)
MONTHLY_RECOVERIES = Table(
    "core.monthly_recoveries",
    "Net recoveries by month since default, of the defaults that the records follow to that month's end.",
    (
        *f.SEGMENT,
        f.count("month", "The month of age, from 1."),
        f.fraction("net", "The sum of their discounted net recoveries, each over its EAD.", minimum=None),
    ),
    key=(*f.SEGMENT_KEY, "month"),
)


_GRADE = Column("grade", "VARCHAR", "The LGD grade or pool; NULL for defaults without one.")
_YEAR = Column("year", "BIGINT", "The year of default.", required=True)
_MEANS = (
    f.DEFAULTS,
    f.OPEN_DEFAULTS,
    f.amount("ead", "The total EAD; NULL if it is in several currencies."),
    f.fraction("lgd_by_count", "The mean LGD."),
    f.fraction("lgd_by_exposure", "The mean LGD, weighted by each default's denominator."),
    f.CLOSED_ONLY_LGD,
    f.count("predictions", "Defaults that have a predicted LGD."),
    f.fraction("predicted_by_count", "Their mean predicted LGD."),
    f.fraction("predicted_by_exposure", "The same, weighted as lgd_by_exposure."),
    f.fraction("realized_where_predicted", "Their mean realized LGD, to set against predicted_by_count."),
    f.SYNTHETIC,
    f.NOTE,
)
_MEAN_LGDS = sql_files.read("marts", "mean_lgds")

VIEWS = (
    View(
        "marts.present_values",
        "Each default's flows, summed by kind and source.",
        (
            *f.ONE_DEFAULT,
            _KIND,
            _SOURCE,
            f.count("flows", "The number of flows."),
            f.amount("amount", "Their undiscounted total."),
            f.amount("present_value", "Their total at the default date."),
            f.SYNTHETIC,
        ),
    ),
    View(
        "marts.lgd_by_grade_and_year",
        "Realized and predicted LGD by grade and year of default.",
        (*f.SEGMENT, _GRADE, _YEAR, *_MEANS),
        query=_MEAN_LGDS.format(
            column="year(default_date) as year",
            groups="portfolio, product, grade, year(default_date)",
            order="grade, year",
        ),
    ),
    View(
        "marts.lgd_by_grade",
        "Long-run realized and predicted LGD: one row per grade, and one for the whole segment.",
        (*f.SEGMENT, f.choice("level", "What the row covers.", ("grade", "segment")), _GRADE, *_MEANS),
        query=_MEAN_LGDS.format(
            column="case when grouping(grade) = 1 then 'segment' else 'grade' end as level",
            groups="grouping sets ((portfolio, product, grade), (portfolio, product))",
            order="level, grade",
        ),
    ),
    View(
        "marts.workout_outcomes",
        "Cures and time in default, by year of default.",
        (
            *f.SEGMENT,
            _YEAR,
            f.DEFAULTS,
            f.OPEN_DEFAULTS,
            f.count("cures", "Defaults whose last outcome is a cure."),
            f.fraction("cure_rate", "Cures over defaults.", maximum=1),
            Column("mean_months_in_default", "DOUBLE", "Over the workouts that have an end date.", unit="months"),
            Column("median_months_in_default", "DOUBLE", "Over the same workouts.", unit="months"),
            f.SYNTHETIC,
            f.NOTE,
        ),
    ),
    View(
        "marts.recovery_curves",
        "Net recoveries by month since default, to justify the maximum recovery period. It holds no projection.",
        (
            *f.SEGMENT,
            f.count("month", "The month of age, from 1."),
            f.count("observed", "Defaults that the records follow to that month's end, finished or not."),
            f.fraction("net_recovery_rate", "Their mean discounted net recovery in the month, over EAD.", minimum=None),
            f.fraction("cumulative_recovery_rate", "The sum of those rates so far.", minimum=None),
            f.fraction("share_of_final", "That sum over its last value; NULL unless this is above zero.", minimum=None),
            f.SYNTHETIC,
        ),
    ),
    View(
        "marts.expected_loss_best_estimate",
        "The loss still expected on each default in workout, at the end of the records and with no downturn.",
        (
            *f.ONE_DEFAULT,
            f.RECORDS_UNTIL,
            f.CURRENCY,
            f.amount(
                "outstanding",
                "The EAD, costs and drawings less recoveries, carried forward at the default's discount rate, "
                "which on a curve is that for one year.",
            ),
            f.amount("expected_recoveries", "The projected net recoveries, at the same date."),
            f.amount("expected_loss", "outstanding less expected_recoveries."),
            f.fraction("elbe", "expected_loss over outstanding."),
            f.SYNTHETIC,
            f.NOTE,
        ),
    ),
    View(
        "marts.workout_rules",
        "How many rows each workout rule touched, by segment.",
        (
            *f.SEGMENT,
            Column("rule", "VARCHAR", "The rule.", required=True),
            f.choice("unit", "What is counted.", ("defaults", "flows")),
            f.count("touched", "The rows to which the rule applied."),
            f.count("out_of", "The segment's defaults, or its input cash flows."),
            f.SYNTHETIC,
        ),
    ),
)
