"""Market, implied market and implied historical LGD: the user's tables, and the results."""

from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table

_DATE = Column("date", "DATE", "The day of the quote.", required=True)
_PAR = Column("par", "DOUBLE", "The face value, in the unit of the prices.", minimum=0)
_QUOTE = (
    *f.SEGMENT,
    Column("issuer", "VARCHAR", "The issuer or instrument, where a day has several quotes."),
    _DATE,
    f.fraction("spread", "The yearly credit spread.", minimum=-1, maximum=1),
    f.fraction("liquidity_premium", "The part of the spread that pays for illiquidity.", minimum=-1, maximum=1),
    f.PD,
)
_QUOTE_KEY = (*f.SEGMENT_KEY, "issuer", "date")
_LOSSES = (
    *f.SEGMENT,
    f.YEAR,
    f.fraction("loss_rate", "The year's net losses over the exposure.", minimum=-1, maximum=1),
    f.PD,
    f.EXPOSURE,
    f.CURRENCY,
)
_YEAR_KEY = (*f.SEGMENT_KEY, "year")


def _lgd(formula: str) -> tuple[Column, Column]:
    return f.fraction("lgd_raw", formula, minimum=None), f.fraction("lgd", "lgd_raw floored at zero, with no cap.")


MARKET_PRICES = Table(
    "raw.market_prices",
    "The user's quotes of defaulted bonds and loans.",
    (
        *f.ONE_DEFAULT,
        _DATE,
        Column("price", "DOUBLE", "As quoted.", required=True, minimum=0),
        _PAR,
        f.DRIVERS,
        *f.ORIGIN,
    ),
    key=(*f.ONE_DEFAULT_KEY, "date"),
    checks=f.EVERY_ROW_COUNTS,
)
CREDIT_SPREADS = Table(
    "raw.credit_spreads",
    "The user's credit spreads and PDs of issuers that have not defaulted.",
    (*_QUOTE, f.DRIVERS, *f.ORIGIN),
    key=_QUOTE_KEY,
    checks=f.EVERY_ROW_COUNTS,
)
LOSS_HISTORY = Table(
    "raw.loss_history",
    "The user's yearly loss rates and PDs.",
    (*_LOSSES, f.DRIVERS, *f.ORIGIN),
    key=_YEAR_KEY,
    checks=f.EVERY_ROW_COUNTS,
)

MARKET_LGD = Table(
    "core.market_lgd",
    "LGD from prices after default, one row per default. The line is that of the later price.",
    (
        *f.ONE_DEFAULT,
        Column("date_before", "DATE", "The day of the last quote before the default, within the window."),
        Column("price_before", "DOUBLE", "That quote."),
        _PAR,
        Column("date_after", "DATE", "The day of the quote nearest to [market] days_after, within the window."),
        Column("price_after", "DOUBLE", "That quote."),
        Column("against", "VARCHAR", "The column that price_after is set against.", allowed=("price_before", "par")),
        *_lgd("1 - price_after over that column."),
        f.NOTE,
        *f.ORIGIN,
    ),
    key=f.ONE_DEFAULT_KEY,
    checks=("missing_lgd_is_explained",),
)
IMPLIED_MARKET_LGD = Table(
    "core.implied_market_lgd",
    "The point-in-time LGD that each credit spread implies, beside the foundation approach's.",
    (
        *_QUOTE,
        f.fraction("hazard_rate", "-ln(1 - pd)."),
        *_lgd("(spread - liquidity_premium) / hazard_rate."),
        f.choice("horizon", "The figure moves with the market.", ("point_in_time",)),
        f.ASSET_CLASS,
        f.fraction("expected_loss", "pd times lgd."),
        f.fraction("unexpected_loss", "The IRB formula's K at pd and lgd, with no floor."),
        f.fraction("foundation_lgd", "The supervisory LGD of the class; retail has none."),
        f.fraction("foundation_expected_loss", "pd times foundation_lgd."),
        f.fraction("foundation_unexpected_loss", "K at pd and foundation_lgd."),
        f.NOTE,
        *f.ORIGIN,
    ),
    key=_QUOTE_KEY,
    checks=("missing_lgd_is_explained",),
)
IMPLIED_HISTORICAL_LGD = Table(
    "core.implied_historical_lgd",
    "The LGD that a year's losses and PD imply, one row per segment and year. It is meant for retail.",
    (*_LOSSES, *_lgd("loss_rate / pd."), f.NOTE, *f.ORIGIN),
    key=_YEAR_KEY,
    checks=("missing_lgd_is_explained",),
)

RESULTS = (MARKET_LGD, IMPLIED_MARKET_LGD, IMPLIED_HISTORICAL_LGD)
