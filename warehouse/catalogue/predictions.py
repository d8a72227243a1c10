"""Predicted LGD, and how well each model did out of time."""

from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table

_MODELS = {
    "pool_average": "The mean of the default's pool, or of all defaults where that has under ten.",
    "least_squares": "By linear regression.",
    "fractional_logit": "By fractional logit.",
    "losscalc": "By regression on LGD turned from a beta into a normal variable.",
    "neural_network": "By a network with one hidden layer.",
}
_MODEL = f.choice("model", "The model.", tuple(_MODELS))

PREDICTION_SCORES = Table(
    "core.prediction_scores",
    "Each model's errors on the later defaults, to which it was not fitted; one row per workout segment and model.",
    (
        *f.SEGMENT,
        _MODEL,
        Column("first_test_year", "BIGINT", "Earlier years of default are fitted, and the others scored."),
        f.count("fitted", "The finished workouts of the earlier years."),
        f.count("tested", "Those of the later years."),
        f.fraction("rmse", "The root of the mean squared error."),
        f.fraction("mae", "The mean absolute error."),
        f.fraction("bias", "The mean of predicted less realized LGD.", minimum=None),
        Column("rank_correlation", "DOUBLE", "Spearman's; NULL where the predictions or the LGDs are all equal."),
        Column("skill", "DOUBLE", "1 - the mean squared error over the pool average's. Above zero beats the pools."),
        f.SYNTHETIC,
        f.NOTE,
    ),
    key=(*f.SEGMENT_KEY, "model"),
)
PREDICTION_TERMS = Table(
    "core.prediction_terms",
    "The pools' means and the regressions' coefficients, on each model's own scale.",
    (
        *f.SEGMENT,
        _MODEL,
        Column("term", "VARCHAR", "A number, or a level against the driver's most common one.", required=True),
        Column("estimate", "DOUBLE", "The mean or coefficient.", required=True),
        Column("std_error", "DOUBLE", "Robust to unequal variances, but not to what a year's defaults share."),
        f.SYNTHETIC,
    ),
    key=(*f.SEGMENT_KEY, "model", "term"),
)
PREDICTED_LGD = Table(
    "core.predicted_lgd",
    "Each model's LGD for each default, floored at zero. marts.prediction_scores says why one is absent.",
    (
        f.DEFAULT_KEY,
        f.choice("sample", "Fitted, scored, or neither because the workout is open.", ("train", "test", "open")),
        *(f.fraction(name, meaning) for name, meaning in _MODELS.items()),
    ),
    key=("default_key",),
    in_pieces=True,
)

PREDICTED_COLUMNS = (
    *(*f.ONE_DEFAULT, PREDICTED_LGD.columns[1], f.fraction("lgd", "The realized LGD.")),
    *(*PREDICTED_LGD.columns[2:], f.SYNTHETIC),
)
