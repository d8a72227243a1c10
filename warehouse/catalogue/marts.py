"""The public views. A released view keeps its columns, with their names, types and meanings."""

from warehouse.catalogue import audit, core, raw, results
from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table, View


def _of(table: Table, *more: Column, name: str | None = None) -> View:
    return View("marts", name or table.name, table.description, (*table.columns, *more))


DOWNTURN_LGD = _of(results.DOWNTURN_LGD, f.WARNINGS, f.RUN_ID)

VIEWS = (
    DOWNTURN_LGD,
    _of(results.DOWNTURN_LGD_BY_METHOD, *f.LABELS, f.LONG_RUN_SOURCE),
    _of(
        results.PORTFOLIO_DOWNTURN_LGD,
        Column("lgd_basis", "VARCHAR", "The bases of the portfolio's products, separated by commas."),
        f.SYNTHETIC,
    ),
    View(
        "marts",
        "downturn_lgd_history",
        "The final downturn LGD of every published run, one row per run and segment.",
        (*audit.RUN_RESULTS.columns, f.PUBLISHED_AT),
    ),
    _of(results.DOWNTURN_PERIODS, *f.LABELS),
    View(
        "marts",
        "model_parameters",
        "The fitted models, one row per segment, model and parameter.",
        (*f.SEGMENT, results.MODEL, *results.PARAMETER_COLUMNS, f.NOTE, *f.LABELS),
    ),
    View(
        "marts",
        "model_fits",
        "How each fit went, one row per segment and model.",
        (*f.SEGMENT, results.MODEL, *results.FIT_COLUMNS, f.NOTE, *f.LABELS),
    ),
    _of(core.SEGMENTS),
    _of(core.ANNUAL_HISTORY),
    _of(core.REALIZED_LGD),
    _of(core.LOSS_RATES),
    _of(core.HONG_KONG_PROXY),
    _of(core.SERIES),
    _of(raw.FILES, name="inbox_files"),
    View("marts", "warnings", audit.WARNINGS.description, audit.WARNINGS.columns[:3]),
)
