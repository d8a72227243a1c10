"""Economic indicators, and the point-in-time model under them."""

from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table

_INDICATOR = Column("indicator", "VARCHAR", "The indicator's name.", required=True)
_DATE = Column("date", "DATE", "The last day of the twelve months.", required=True)
_VALUE = Column("value", "DOUBLE", "A level or change in the series' unit, or growth as a fraction.", required=True)

INDICATORS = Table(
    "core.indicators",
    "Economic indicators as figures for twelve months, one row per indicator, scenario and period.",
    (
        _INDICATOR,
        Column("scenario", "VARCHAR", "actual, or the scenario that continues the history.", required=True),
        _DATE,
        _VALUE,
        f.choice(
            "measure",
            "The twelve months' mean, or its growth or change on the twelve before.",
            ("level", "growth", "change"),
        ),
        f.choice("worse", "Which values are bad.", ("low", "high")),
        Column("source", "VARCHAR", "The publisher, as in marts.series or marts.loss_rates.", required=True),
        Column("series", "VARCHAR", "The name in marts.series, or the entity in marts.loss_rates.", required=True),
        f.SYNTHETIC,
    ),
    key=("indicator", "synthetic", "scenario", "date"),
)

SEGMENT_DRIVERS = Table(
    "core.segment_drivers",
    "The lagged drivers of the point-in-time model, one row per segment, driver and year.",
    (*f.SEGMENT, _INDICATOR, f.YEAR, _DATE, _VALUE),
    key=(*f.SEGMENT_KEY, "indicator", "year"),
)

DRIVER_SCENARIOS = Table(
    "core.driver_scenarios",
    "The point-in-time model with its drivers at other values, one row per segment, scenario and year.",
    (
        *f.SEGMENT,
        Column(
            "scenario",
            "VARCHAR",
            "The drivers' mean, latest or worst values; a scenario of lgd.toml; or one of the Federal Reserve's.",
            required=True,
        ),
        f.YEAR.optional("The year of a scenario that runs over several."),
        Column("drivers", "VARCHAR", "The drivers' values, as a JSON object.", required=True),
        f.PD,
        f.fraction("expected_lgd", "The LGD that the model expects in the scenario."),
        f.fraction("downturn_lgd", "The same, with the factor that the drivers leave unexplained stressed on top."),
        Column("used", "BOOLEAN", "The method rosch_scheule_pit stands on this row.", required=True),
        f.NOTE,
    ),
    key=(*f.SEGMENT_KEY, "scenario", "year"),
)
