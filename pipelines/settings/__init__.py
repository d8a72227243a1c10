"""lgd.toml: every key, its default and its limits."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args
from urllib.parse import urlsplit
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, field_validator, model_validator

from lgd_models import editions
from lgd_models.regimes import Regime
from lgd_models.snapshots import Definition
from pipelines.calendar_periods import quarter_end
from pipelines.settings.date_format import meaning
from pipelines.settings.downturn import Downturn, Segment, Validation
from pipelines.settings.indicators import Indicator
from pipelines.settings.modelling import Market, Prediction
from pipelines.settings.regimes import OwnRegime
from pipelines.settings.section import Fraction, Product, Section, Share, matching

PublisherName: TypeAlias = Literal["fred", "ffiec", "chicago_fed", "fdic", "hkma", "rvd", "censtatd", "world_bank"]
INDUSTRY = ("all_banks", "top_100")
_DEFINITION = Definition()


def _id_as_text(value: Any) -> Any:
    text = str(value) if type(value) is int else value
    return text.lstrip("0") if isinstance(text, str) else text


def _web_address(address: str) -> str:
    parts = urlsplit(address)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.query or parts.port == 0:
        raise ValueError("should be an http or https address without a query")
    if parts.username:
        raise ValueError("should hold no password, since every run records its settings")
    return address.rstrip("/")


def _cron(text: str) -> str:
    def is_valid(field: str, lowest: int, highest: int) -> bool:
        steps = [re.fullmatch(r"(?:\*|(\d+)(?:-(\d+))?)(?:/[1-9]\d*)?", step, re.ASCII) for step in field.split(",")]
        return all(step and all(lowest <= int(end) <= highest for end in step.groups() if end) for step in steps)

    fields, limits = text.split(), ((0, 59), (0, 23), (1, 31), (1, 12), (0, 7))
    if len(fields) != len(limits) or not all(
        is_valid(field, *ends) for field, ends in zip(fields, limits, strict=True)
    ):
        raise ValueError('should be the five fields of cron in numbers, such as "0 6 * * 1"')
    return " ".join(fields)


def _date_format(setting: str) -> str:
    meaning(setting)
    return setting


def _zone(name: str) -> str:
    if name != "UTC" and name not in available_timezones():
        raise ValueError('should be a time zone, such as "America/New_York"')
    return name


_Quarter: TypeAlias = Annotated[str, matching(r"(19|20)\d\dQ[1-4]", 'a quarter, such as "1997Q4"')]
_RssdId: TypeAlias = Annotated[str, BeforeValidator(_id_as_text), matching(r"\d+", "an RSSD id, such as 852218")]
_Address: TypeAlias = Annotated[str, AfterValidator(_web_address)]
_OwnTable: TypeAlias = Literal[
    "defaults",
    "cash_flows",
    "book",
    "annual_history",
    "series",
    "market_prices",
    "credit_spreads",
    "loss_history",
    "exposures",
    "snapshots",
]
_RateColumn: TypeAlias = Literal[
    "discount_rate",
    "predicted_lgd",
    "default_rate",
    "lgd",
    "recovery_rate",
    "lgd_std",
    "spread",
    "liquidity_premium",
    "pd",
    "loss_rate",
    "elbe",
]
_Year: TypeAlias = Annotated[str, matching(r"(19|20)\d\d", "a year")]
_Currency: TypeAlias = Annotated[str, matching(r"[A-Z]{3}|other", 'a currency in capitals, or "other"')]
_Tenor: TypeAlias = Annotated[str, matching(r"[1-9]\d{0,2}", "a tenor in months")]
# One series is a reference rate, which is by convention for three months.
_Curve: TypeAlias = Annotated[
    dict[_Tenor, str],
    BeforeValidator(lambda given: {"3": given} if isinstance(given, str) else given),
    Field(min_length=1),
]
_Name: TypeAlias = Annotated[str, matching(r"[A-Za-z][\w-]*", "a name of letters, digits and underscores")]
_GroupName: TypeAlias = Annotated[
    str,
    matching(
        r"(?!(all_banks|top_100|cert_\d+)$|synthetic_)[A-Za-z][\w -]*",
        "a name that starts with a letter, and is none that the warehouse uses itself",
    ),
]


class Inputs(Section):
    """These settle only what a file leaves open; a file's own evidence comes first."""

    date_order: Literal["day_first", "month_first"] | None = None
    date_format: Annotated[str, AfterValidator(_date_format)] | None = None
    time_zone: Annotated[str, AfterValidator(_zone)] | None = None
    empty_values: list[str] = []
    decimal_mark: Literal[".", ","] | None = None
    encoding: str | None = None
    signed_ledger: bool = False
    per_cent_columns: list[_RateColumn] = []
    columns: dict[_OwnTable, dict[str, str]] = {}
    kinds: dict[str, Literal["recovery", "cost", "drawing", "ignore"]] = {}
    statuses: dict[str, Literal["closed", "cured", "open"]] = {}
    quarantine_share: Annotated[float, Field(ge=0, le=1)] = 0.0
    max_file_megabytes: Annotated[float, Field(gt=0)] = 8000.0
    max_unpacked_megabytes: Annotated[float, Field(gt=0)] = 8000.0

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except LookupError:
            raise ValueError("should be an encoding, such as cp1252, big5 or gb18030") from None
        return name


class Workout(Section):
    discount_rate: Annotated[float, Field(gt=-1, lt=1)] | None = None
    max_recovery_months: Annotated[int, Field(ge=1, le=1200)] = 60
    reference_rates: dict[_Currency, _Curve] = {}
    risk_premium: Fraction = 0.05
    rates_in_per_cent: bool | None = None
    indirect_costs: dict[str, dict[_Year, Annotated[float, Field(ge=0)]]] = {}
    share_indirect_costs_by: Literal["ead", "count"] = "ead"
    drawings_in_denominator: bool = False
    nothing_recovered: list[str] = []
    """The portfolios that truly have no cash flow."""


class Snapshots(Section):
    default_days: Annotated[int, Field(ge=1, le=3650)] = _DEFINITION.default_days
    cure_days: Annotated[int, Field(ge=0, le=3650)] = _DEFINITION.cure_days
    probation_months: Annotated[int, Field(ge=0, le=120)] = _DEFINITION.probation_months
    vanished: Literal["lost", "repaid"] = _DEFINITION.vanished


class LendingClub(Section):
    default_lag_months: Annotated[int, Field(ge=0, le=24)] = 4
    recovery_lag_months: Annotated[int, Field(ge=0, le=120)] = 12


class Anchors(Section):
    commercial_industrial: Share | None = None
    credit_card: Share | None = None
    residential: Share | None = None
    commercial_real_estate: Share | None = None
    home_equity: Share | None = None
    multifamily: Share | None = None
    construction: Share | None = None
    nonfarm_nonresidential: Share | None = None
    auto: Share | None = None
    other_consumer: Share | None = None


class LossRates(Section):
    reference_quarter: _Quarter = "1997Q4"
    long_run_lgd: Anchors = Anchors()

    @property
    def reference_date(self) -> date:
        return quarter_end(self.reference_quarter)


class Portfolio(Section):
    """A bank, a holding company or a peer group whose accounting series become anchored segments."""

    entity: Annotated[str, BeforeValidator(_id_as_text)]
    source: Literal["fed", "call_report", "y9c", "fdic"] | None = None
    products: Annotated[list[Product], Field(min_length=1)] | None = None
    long_run_lgd: Anchors = Anchors()


class HongKong(Section):
    devaluation: Share = 0.6
    default_proxy: Literal["overdue_loans", "mortgage_delinquency", "non_performing_loans"] | None = None


class Compute(Section):
    memory_gigabytes: Annotated[float, Field(ge=2, le=1e6)] = 4.0
    scheduler: str | None = None
    shared_storage: (
        Annotated[str, matching(r"[^\s~].*", "a folder without ~, or an address such as s3://bucket/folder")] | None
    ) = None
    wait_seconds: Annotated[float, Field(gt=0, le=86400)] = 60.0

    @field_validator("shared_storage")
    @classmethod
    def _without_a_password(cls, address: str | None) -> str | None:
        if address and re.match(r"\w+://[^@/]*:[^@]*@", address):
            raise ValueError("should hold no password, since each run records it: set that in the environment")
        return address


class Addresses(Section):
    fred: _Address = "https://fred.stlouisfed.org"
    fred_api: _Address = "https://api.stlouisfed.org"
    ffiec: _Address = "https://cdr.ffiec.gov"
    chicago_fed: _Address = "https://www.chicagofed.org"
    fdic: _Address = "https://api.fdic.gov"
    hkma: _Address = "https://api.hkma.gov.hk"
    rvd: _Address = "https://www.rvd.gov.hk"
    censtatd: _Address = "https://www.censtatd.gov.hk"
    world_bank: _Address = "https://api.worldbank.org"


class Downloads(Section):
    sources: list[PublisherName] = list(get_args(PublisherName))
    call_reports_from: _Quarter | None = None
    y9c_from: _Quarter | None = None
    fdic_banks: list[_RssdId] = []
    fred_series: list[Annotated[str, matching(r"[A-Z][A-Z0-9_]+", 'a FRED id in capitals, such as "UNRATE"')]] = [
        "GDPC1",
        "UNRATE",
        "DGS3MO",
        "DGS1",
        "DGS5",
        "DGS10",
    ]
    recheck_days: Annotated[int, Field(ge=0, le=36500)] = 30
    timeout_seconds: Annotated[float, Field(gt=0, le=3600)] = 30.0
    retries: Annotated[int, Field(ge=0, le=10)] = 2
    pause_seconds: Annotated[float, Field(ge=0, le=60)] = 1.0
    max_megabytes: Annotated[float, Field(gt=0)] = 200.0
    user_agent: Annotated[str, matching(r"[!-~]([ -~]*[!-~])?", "one line of ASCII text")] | None = None
    base_urls: Addresses = Addresses()


class Schedule(Section):
    enabled: bool = False
    cron: Annotated[str, AfterValidator(_cron)] | None = None
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    settle_seconds: Annotated[int, Field(ge=1, le=3600)] = 60


class Checks(Section):
    reconciliation_tolerance: Share = 0.0025
    row_count_change: Share = 0.25
    revision: Share = 0.05


class Settings(Section):
    edition: Annotated[int, Field(ge=1, le=editions.NEWEST)] = 1
    """Better defaults come in a new edition, so that an upgrade moves no number."""
    inputs: Inputs = Inputs()
    workout: Workout = Workout()
    snapshots: Snapshots = Snapshots()
    lending_club: LendingClub = LendingClub()
    market: Market = Market()
    prediction: Prediction = Prediction()
    loss_rates: LossRates = LossRates()
    peer_groups: dict[_GroupName, Annotated[list[_RssdId], Field(min_length=1)]] = {}
    portfolios: dict[Annotated[str, matching(r"\S(.*\S)?", "a name")], Portfolio] = {}
    hong_kong: HongKong = HongKong()
    downturn: Downturn = Downturn()
    regimes: dict[_Name, OwnRegime] = {}
    indicators: dict[_Name, Indicator] = {}
    scenarios: dict[_Name, Annotated[dict[str, float], Field(min_length=1)]] = {}
    """The values of drivers, by scenario."""
    validation: Validation = Validation()
    downloads: Downloads = Downloads()
    schedule: Schedule = Schedule()
    checks: Checks = Checks()
    compute: Compute = Compute()
    segments: dict[str, dict[str, Segment]] = {}
    """By portfolio and product."""

    @model_validator(mode="after")
    def _inherit(self) -> Self:
        """A run records its settings as they applied, so each segment holds what it takes from [downturn]."""
        for products in self.segments.values():
            products.update({product: own.within(self.downturn) for product, own in products.items()})
        return self

    @property
    def all_regimes(self) -> dict[str, Regime]:
        """The edition's, and the user's own."""
        built_in = editions.edition(self.edition).regimes
        return {
            **built_in,
            **{name: built_in[own.based_on].amended(own.rules(), name) for name, own in self.regimes.items()},
        }

    @property
    def regime(self) -> Regime:
        return self.all_regimes[self.downturn.regime]

    def of(self, portfolio: str, product: str) -> Segment:
        return self.segments.get(portfolio, {}).get(product) or Segment().within(self.downturn)


def known_keys(section: type[BaseModel] = Settings) -> Iterator[str]:
    """Every section and key, with dots between the levels. NAME stands for a name of the user's."""
    for name, field in section.model_fields.items():
        yield name
        if isinstance(field.default, BaseModel):
            yield from (f"{name}.{key}" for key in known_keys(type(field.default)))
    if section is Settings:
        yield from (f"portfolios.NAME.{key}" for key in known_keys(Portfolio))
        yield from (f"segments.NAME.NAME.{key}" for key in known_keys(Segment))
        yield from (
            f"regimes.NAME.{key}" for key in (*known_keys(OwnRegime), "citation", "value", "secured", "methods")
        )
        yield from (f"indicators.NAME.{key}" for key in known_keys(Indicator))
