"""From the annual history to downturn LGD."""

from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table

_START = Column("start_date", "DATE", "The period's first day.", required=True)
_END = Column("end_date", "DATE", "The period's last day.", required=True)

DOWNTURN_PERIODS = Table(
    "core",
    "downturn_periods",
    "Downturn periods, one row per segment and period.",
    (
        *f.SEGMENT,
        Column("method", "VARCHAR", "The rule that dated the period.", required=True),
        _START,
        _END,
        Column("peak_date", "DATE", "The last day of the period's worst year.", required=True),
        f.NOTE,
    ),
    key=(*f.SEGMENT_KEY, "method", "start_date"),
)

MODEL = Column("model", "VARCHAR", "The factor model.", required=True)
PARAMETER_COLUMNS = (
    Column("parameter", "VARCHAR", "The parameter, named as in the model's formulas.", required=True),
    Column("estimate", "DOUBLE", "The maximum likelihood estimate."),
    Column("std_error", "DOUBLE", "The standard error, from the observed information.", minimum=0),
    Column("p_value", "DOUBLE", "The two-sided Wald p-value against zero.", minimum=0, maximum=1),
)
FIT_COLUMNS = (
    Column("likelihood", "VARCHAR", "What the fit used for defaults.", allowed=("counts", "rates")),
    Column("log_likelihood", "DOUBLE", "At the estimates. Rates and recoveries enter as their probits."),
    Column("converged", "BOOLEAN", "The estimates are a maximum."),
    Column("on_boundary", "BOOLEAN", "A parameter stands at the edge of its range."),
    f.count("years", "Whole years that entered the fit."),
    f.count("years_clipped", "Years whose recovery rate was moved into [0.0001, 0.9999]."),
    f.count("years_censored", "Years whose zero default rate was taken as below the smallest rate seen."),
)
MODEL_PARAMETERS = Table(
    "core",
    "model_parameters",
    "The fitted models, one row per segment, model and parameter, each with its fit's diagnostics.",
    (*f.SEGMENT, MODEL, *PARAMETER_COLUMNS, *FIT_COLUMNS, f.NOTE),
    key=(*f.SEGMENT_KEY, "model", "parameter"),
)

PORTFOLIO_DOWNTURN_LGD = Table(
    "core",
    "portfolio_downturn_lgd",
    "Each portfolio's worst three consecutive years by balance-weighted LGD (RMA 2005), one row per portfolio.",
    (
        f.PORTFOLIO,
        _START.optional(),
        _END.optional(),
        f.fraction("dlgd1", "The balance-weighted mean of the products' LGDs in the period."),
        f.fraction("dlgd2", "The same weights on the products' long-run LGDs."),
        f.fraction("diversification", "The same weights on each product's own worst three years, less dlgd1."),
        Column("weighted_by", "VARCHAR", "The weights.", allowed=("exposure", "defaulted_ead", "single_product")),
        f.NOTE,
    ),
    key=("portfolio",),
)

DOWNTURN_LGD_BY_METHOD = Table(
    "core",
    "downturn_lgd_by_method",
    "Every method's downturn LGD before any floor, one row per segment and method.",
    (
        *f.SEGMENT,
        Column("method", "VARCHAR", "The downturn method.", required=True),
        f.fraction("downturn_lgd", "The method's estimate."),
        f.fraction("lower", "The lower end of a 95% interval; NULL where the method gives none."),
        f.fraction("upper", "The upper end of a 95% interval; NULL where the method gives none."),
        Column("usable", "BOOLEAN", "The data support the estimate well enough to choose it.", required=True),
        f.NOTE,
    ),
    key=(*f.SEGMENT_KEY, "method"),
    checks=("missing_estimates_are_explained",),
)

DOWNTURN_LGD = Table(
    "core",
    "downturn_lgd",
    "The final downturn LGD, one row per segment.",
    (
        *f.SEGMENT,
        f.LGD_BASIS,
        f.LONG_RUN_LGD,
        Column("method", "VARCHAR", "The regime's first usable method."),
        f.fraction("downturn_lgd", "The final value."),
        f.fraction("uplift", "downturn_lgd less long_run_lgd."),
        Column("binding_rule", "VARCHAR", "What set the value: the method's name, or long_run_floor."),
        Column("regime", "VARCHAR", "The rules that chose the value.", required=True),
        f.LONG_RUN_SOURCE,
        f.SYNTHETIC,
        f.NOTE,
    ),
    key=f.SEGMENT_KEY,
    checks=("not_below_long_run", "every_segment_has_a_result"),
)

TABLES = (DOWNTURN_PERIODS, MODEL_PARAMETERS, PORTFOLIO_DOWNTURN_LGD, DOWNTURN_LGD_BY_METHOD, DOWNTURN_LGD)
