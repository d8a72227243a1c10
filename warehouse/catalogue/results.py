"""From the annual history to downturn LGD."""

from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table

_START = Column("start_date", "DATE", "The period's first day.", required=True)
_END = Column("end_date", "DATE", "The period's last day.", required=True)

DOWNTURN_PERIODS = Table(
    "core.downturn_periods",
    "Downturn periods, one row per segment and period.",
    (
        *f.SEGMENT,
        f.choice(
            "method",
            "The rule that dated the period.",
            ("peak_lgd", "peak_default_rate", "macro", "portfolio", "public_product", "user"),
        ),
        _START,
        _END,
        Column(
            "peak_date",
            "DATE",
            "The last day of the period's worst year; of merged macro periods, the first one's; of a user's, its end.",
            required=True,
        ),
        f.NOTE,
        Column("used", "BOOLEAN", "The method observed rests on this rule's periods.", required=True),
        Column(
            "lag_years", "BIGINT", "Of a peak in the default rate: the years by which the nearest LGD peak follows."
        ),
    ),
    key=(*f.SEGMENT_KEY, "method", "start_date"),
)

MODEL = Column("model", "VARCHAR", "The factor model.", required=True)
PARAMETER_COLUMNS = (
    Column("parameter", "VARCHAR", "The parameter, named as in the model's formulas.", required=True),
    Column("estimate", "DOUBLE", "The maximum likelihood estimate; for credibility, the posterior mean."),
    Column(
        "std_error", "DOUBLE", "The standard error: from the observed information, or frye's regression.", minimum=0
    ),
    f.p_value("p_value", "The two-sided Wald p-value against zero."),
)
FIT_COLUMNS = (
    Column("likelihood", "VARCHAR", "What the fit used for defaults.", allowed=("counts", "rates")),
    Column("log_likelihood", "DOUBLE", "At the estimates. Rates and recoveries enter as their probits."),
    Column("converged", "BOOLEAN", "The estimates are a maximum."),
    Column("on_boundary", "BOOLEAN", "A parameter stands at the edge of its range."),
    f.FITTED_YEARS,
    f.count("years_clipped", "Years whose recovery rate was moved into [0.0001, 0.9999]."),
    f.count("years_censored", "Years whose zero default rate was taken as below the smallest rate seen."),
)
DRIVER = Column("driver", "VARCHAR", "The indicator that the parameter multiplies, if any.")
MORE_FIT_COLUMNS = (
    f.count("recoveries_censored", "Years whose recovery rate was taken as beyond [0.0001, 0.9999]."),
    f.p_value("normality_p_value", "Of the residual recoveries. A low value speaks against the model."),
)
MODEL_PARAMETERS = Table(
    "core.model_parameters",
    "The fitted models, one row per segment, model and parameter, each with its fit's diagnostics.",
    (*f.SEGMENT, MODEL, *PARAMETER_COLUMNS, *FIT_COLUMNS, f.NOTE, DRIVER, *MORE_FIT_COLUMNS),
    key=(*f.SEGMENT_KEY, "model", "parameter"),
)

PORTFOLIO_DOWNTURN_LGD = Table(
    "core.portfolio_downturn_lgd",
    "Each portfolio's worst three consecutive years by balance-weighted LGD (RMA 2005), one row per portfolio.",
    (
        f.PORTFOLIO,
        _START.optional(),
        _END.optional(),
        f.fraction("dlgd1", "The balance-weighted mean of the products' LGDs in the period."),
        f.fraction("dlgd2", "The same weights on the products' long-run LGDs."),
        f.fraction("diversification", "The same weights on each product's own worst three years, less dlgd1."),
        Column(
            "weighted_by", "VARCHAR", "The weights.", allowed=("exposure", "defaulted_ead", "single_product", "equal")
        ),
        f.NOTE,
        f.fraction("ratio", "dlgd1 over dlgd2. An anchored portfolio has only this, from relative LGDs.", minimum=None),
    ),
    key=("portfolio",),
)

DOWNTURN_LGD_BY_METHOD = Table(
    "core.downturn_lgd_by_method",
    "Every method's downturn LGD before any floor, one row per segment and method.",
    (
        *f.SEGMENT,
        Column("method", "VARCHAR", "The downturn method.", required=True),
        f.fraction("downturn_lgd", "The method's estimate."),
        f.LOWER,
        f.UPPER,
        Column("usable", "BOOLEAN", "The data support the estimate well enough to choose it.", required=True),
        f.NOTE,
        f.fraction("margin", "A margin of category A that comes with the method, and is added if it is chosen."),
        f.count("periods_missed", "Downturn periods that observed could not measure, or only in part."),
    ),
    key=(*f.SEGMENT_KEY, "method"),
    checks=("missing_estimates_are_explained",),
)

_INTERVAL = tuple(
    f.fraction(
        name,
        f"The {name} end of credibility's 95% interval, widened to hold the value before margins. NULL in the first "
        "edition, and where that method is not usable.",
    )
    for name in ("lower", "upper")
)
_BINDING_RULE = Column(
    "binding_rule",
    "VARCHAR",
    "What set the value before margins: the method's name, override, long_run_floor or regime_floor.",
)
LATER = (*_INTERVAL, Column("edition", "BIGINT", "The edition whose defaults gave the value.", required=True))
"""In a view these follow the columns of the first release, none of which may move."""

DOWNTURN_LGD = Table(
    "core.downturn_lgd",
    "The final downturn LGD, one row per segment.",
    (
        *f.SEGMENT,
        f.LGD_BASIS,
        f.LONG_RUN_LGD,
        Column("method", "VARCHAR", "The method that the regime chose, or the pinned one."),
        f.fraction("downturn_lgd", "The final value."),
        f.fraction("uplift", "downturn_lgd less long_run_lgd."),
        _BINDING_RULE,
        Column("regime", "VARCHAR", "The rules that chose the value.", required=True),
        f.LONG_RUN_SOURCE,
        f.SYNTHETIC,
        f.NOTE,
        *LATER,
    ),
    key=f.SEGMENT_KEY,
    checks=("not_below_long_run", "every_segment_has_a_result", "interval_holds_the_value"),
)

DOWNTURN_STEPS = Table(
    "core.downturn_steps",
    "From the long-run average to the final downturn LGD, one row per segment and step.",
    (
        *f.SEGMENT,
        Column("step", "BIGINT", "Counts from 1. The last step's lgd is the final value.", required=True),
        f.choice(
            "rule",
            "What the step applies.",
            (
                *("long_run", "method", "method_margin", "override", "long_run_floor", "regime_floor"),
                *("margin_a", "margin_b", "margin_c"),
            ),
        ),
        f.fraction("change", "What the step adds. The changes add up to the final value.", minimum=None),
        f.fraction("lgd", "The value after the step."),
        f.fraction("floor", "The least that a floor allows."),
        f.NOTE,
    ),
    key=(*f.SEGMENT_KEY, "step"),
    checks=("steps_lead_to_the_final_value",),
)

REGIMES = Table(
    "core.regimes",
    "The rules of every regime in the project's edition, each with its source. They support a submission, and do not "
    "certify compliance.",
    (
        Column("regime", "VARCHAR", "The name in [downturn] regime.", required=True),
        Column("kind", "VARCHAR", "What the rule governs.", required=True),
        Column("subject", "VARCHAR", "The method, the rule for periods, the asset class, or the margin's category."),
        Column("collateral", "VARCHAR", "The kind of collateral to whose secured share a floor applies."),
        Column(
            "value", "DOUBLE", "A floor, a factor, a margin, or a method's place. In one place, the highest counts."
        ),
        Column("citation", "VARCHAR", "Where the rule comes from.", required=True),
        f.choice(
            "checked",
            "Read in the rule's own text or in another's account of it; not checked; this project's choice; or yours.",
            ("primary", "secondary", "unchecked", "project", "user"),
        ),
        Column("in_use", "BOOLEAN", "This run applied the regime.", required=True),
    ),
    key=("regime", "kind", "subject", "collateral"),
)

GRADES = Table(
    "core.downturn_lgd_by_grade",
    "The final downturn LGD of each grade of a workout segment. In the second edition a grade goes through the "
    "regime's order as its segment does. In the first, and as a last resort, the segment's value is spread over them.",
    (
        *f.SEGMENT,
        Column("grade", "VARCHAR", "The LGD grade or pool; NULL for the defaults without one."),
        f.DEFAULTS,
        f.fraction("long_run_lgd", "The mean LGD of the grade's defaults."),
        f.fraction("downturn_lgd", "The grade's downturn LGD."),
        f.SYNTHETIC,
        f.NOTE,
        *_INTERVAL,
        Column(
            "method",
            "VARCHAR",
            "The regime's choice; or spread, by which each grade loses the same share of its recoveries.",
            required=True,
        ),
        _BINDING_RULE,
        f.fraction("unfloored_lgd", "The value before the regime's floor and the margins."),
        f.fraction("margins", "Margins A, B and C together."),
        f.fraction("frye_lgd", "In the second edition, the method frye on the grade's defaults (Ren et al. 2006)."),
        *(f.fraction(f"frye_{end}", f"The {end} end of its 95% interval.") for end in ("lower", "upper")),
    ),
    key=(*f.SEGMENT_KEY, "grade"),
    checks=("interval_holds_the_value",),
)
