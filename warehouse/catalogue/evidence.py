"""What a modeller reads beside the estimates: dependence, the loss distribution, and descriptive figures."""

from warehouse.catalogue import fields as f
from warehouse.catalogue.results import MODEL
from warehouse.tables import Column, Table, View


def _number(name: str, meaning: str) -> Column:
    return Column(name, "DOUBLE", meaning)


FORMS = ("linear", "logarithmic", "quadratic", "exponential")
_RANK_TEST = "The rank statistics scale one count of pairs, so they share this two-sided test."

DEPENDENCE = Table(
    "core.dependence",
    "How recoveries move with the default rate over the years (Sanches and Santos 2016), one row per segment.",
    (
        *f.SEGMENT,
        f.count("years", "Whole years with defaults and an LGD."),
        _number("covariance", "Of the default rate and LGD, with the number of years as divisor."),
        _number("correlation", "Pearson's, of the default rate and LGD."),
        f.p_value("covariance_p_value", "Pearson's two-sided test."),
        _number("kendall_tau", "Kendall's tau-b of the default rate and the recovery rate. Below zero is adverse."),
        f.p_value("kendall_p_value", _RANK_TEST),
        _number("somers_d", "Somers' D of the recovery rate, given the default rate."),
        f.p_value("somers_p_value", _RANK_TEST),
        _number("roc", "Obuchowski's continuous ROC. Above 0.5 is adverse."),
        f.p_value("roc_p_value", _RANK_TEST),
        *(_number(f"r2_{one}", f"The R squared of the {one} form in marts.dependence_regressions.") for one in FORMS),
        _number("gamma", "The covariance method's LGD over the plain mean of the yearly LGDs."),
        f.NOTE,
    ),
    key=f.SEGMENT_KEY,
)

REGRESSIONS = Table(
    "core.dependence_regressions",
    "The recovery rate regressed on the default rate d, one row per segment and form.",
    (
        *f.SEGMENT,
        f.choice("form", "a + b d; a + b ln d; a + b d + c d squared; or exp(a + b d), fitted in logarithms.", FORMS),
        _number("intercept", "a."),
        _number("slope", "b."),
        _number("curvature", "c."),
        _number("r_squared", "Of the recovery rate itself, in every form."),
        f.p_value("p_value", "Of the F test that the default rate explains nothing."),
        f.NOTE,
    ),
    key=(*f.SEGMENT_KEY, "form"),
)

QUANTILE_STEPS = Table(
    "core.quantile_steps",
    "The six steps of the quantile method (Sanches and Santos 2016), one row per segment.",
    (
        *f.SEGMENT,
        Column("statistic", "VARCHAR", "Step 1: the measure of dependence.", required=True),
        _number("strength", "Its value, signed so that higher is more adverse."),
        Column("distribution", "VARCHAR", "Step 2: the forecast of a year's LGD.", allowed=("beta", "bootstrap")),
        _number("alpha", "The beta distribution's first parameter."),
        _number("beta", "Its second."),
        f.fraction("covariance_lgd", "The covariance method's LGD."),
        f.fraction("initial_quantile", "Step 3: where that lies in the distribution.", maximum=1),
        f.fraction("halved_quantile", "Step 4: (1 + initial_quantile) / 2.", maximum=1),
        Column("raised_by", "VARCHAR", "Step 5: a product with weaker dependence and a higher quantile, if any."),
        f.fraction("quantile", "Step 6: halved_quantile, or that product's.", maximum=1),
        f.fraction("downturn_lgd", "The distribution's value there."),
        Column("usable", "BOOLEAN", "It has enough years to be chosen, and to take part in step 5.", required=True),
        f.NOTE,
    ),
    key=f.SEGMENT_KEY,
)

_MEASURES = {
    "expected_loss": "The mean yearly loss per unit of exposure.",
    "value_at_risk": "The loss at the confidence level.",
    "unexpected_loss": "value_at_risk less expected_loss: the economic capital.",
    "expected_shortfall": "The mean loss beyond value_at_risk.",
}
_LGDS = {"elgd": "expected_lgd", "dlgd": "downturn_lgd", "benchmark": "benchmark_lgd"}
_LOSSES = (
    f.PD,
    f.fraction("conditional_pd", "The model's default rate at the confidence level."),
    f.fraction("asset_correlation", "omega squared."),
    f.ASSET_CLASS,
    f.fraction("basel_correlation", "The asset class's correlation at this PD."),
    f.fraction("basel_conditional_pd", "The default rate at the confidence level with that correlation."),
    f.fraction("expected_lgd", "The model's mean LGD over years."),
    f.fraction("downturn_lgd", "The model's LGD at the confidence level of the default factor."),
    f.fraction("benchmark_lgd", "0.08 + 0.92 times expected_lgd."),
    *(f.fraction(name, meaning, minimum=None) for name, meaning in _MEASURES.items()),
    *(f.fraction(f"{name}_uncorrelated", f"{name} with rho at zero.", minimum=None) for name in _MEASURES),
    *(f.fraction(f"basel_var_{short}", f"basel_conditional_pd times {lgd}.") for short, lgd in _LGDS.items()),
    *(
        f.fraction(
            f"shortfall_{short}", f"By how much basel_var_{short} falls short of value_at_risk; 0 if it covers it."
        )
        for short in _LGDS
    ),
    f.NOTE,
)

LOSS_DISTRIBUTION = Table(
    "core.loss_distribution",
    "The yearly loss of a large portfolio beside Basel's, as in tables 4 to 6 of Rösch and Scheule (2008). "
    "One row per segment and two-factor model.",
    (*f.SEGMENT, MODEL, *_LOSSES),
    key=(*f.SEGMENT_KEY, "model"),
)

SENSITIVITY_PARAMETERS = ("gamma0", "gamma1", "omega", "beta0", "beta1", "b", "rho")
HONG_KONG_SENSITIVITY = Table(
    "core.hong_kong_sensitivity",
    "Tables 1 to 6 of Rösch and Scheule (2008) on the Hong Kong proxies, one row per devaluation and model. Drivers "
    "stand at their means. As in the paper, Basel's figures use the corporate correlation.",
    (
        *f.SEGMENT,
        f.DEVALUATION,
        MODEL,
        f.FITTED_YEARS,
        f.fraction("recovery_mean", "The mean of those years' recovery rates."),
        f.fraction("recovery_median", "The median of those years' recovery rates."),
        f.fraction("recovery_max", "The highest of those years' recovery rates."),
        f.fraction("recovery_min", "The lowest of those years' recovery rates."),
        f.fraction("recovery_std", "The sample standard deviation of those years' recovery rates."),
        *(
            _number(name + suffix, meaning)
            for name in SENSITIVITY_PARAMETERS
            for suffix, meaning in (
                ("", "The estimate for the first driver." if name.endswith("1") else "The estimate."),
                ("_std_error", f"The standard error of {name}."),
            )
        ),
        *_LOSSES,
    ),
    key=(*f.SEGMENT_KEY, "devaluation", "model"),
)


VIEWS = (
    View(
        "marts.descriptive_statistics",
        "Table 1 of Rösch and Scheule (2008): each segment's whole years, one row per variable.",
        (
            *f.SEGMENT,
            Column("variable", "VARCHAR", "default_rate, recovery_rate, or a driver."),
            f.count("years", "Years with a value."),
            *(_number(name, f"The {name}.") for name in ("mean", "median", "maximum", "minimum")),
            _number("std", "The sample standard deviation."),
            _number("skewness", "The sample skewness."),
            _number("excess_kurtosis", "The sample kurtosis less 3."),
            *f.LABELS,
            f.NOTE,
        ),
    ),
    View(
        "marts.recoveries_by_year",
        "Recoveries by the year in which they came and by source (EBA/GL/2019/03, paragraph 27).",
        (
            *f.SEGMENT,
            f.YEAR,
            Column("source", "VARCHAR", "Where the money came from, if the input says; cure for cure balances."),
            f.CURRENCY,
            f.amount("amount", "The undiscounted recoveries."),
            f.amount("ead_in_workout", "The EAD of the defaults that were in workout at some time in the year."),
            f.fraction("recovery_rate", "amount over ead_in_workout.", minimum=None),
            f.SYNTHETIC,
            f.NOTE,
        ),
    ),
)
