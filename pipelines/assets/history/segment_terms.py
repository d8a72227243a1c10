"""From the settings to the library's terms and rules."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from lgd_models.capital import AssetClass
from lgd_models.downturn import Rules, Terms
from lgd_models.periods import Span
from pipelines.assets.by_segment import key_of
from pipelines.ingest.sources.observations import prefix
from pipelines.settings import Settings


def rules_of(settings: Settings) -> Rules:
    return Rules(**{field.name: getattr(settings.downturn, field.name) for field in fields(Rules)})


def terms_of(settings: Settings, segment: Mapping[str, Any], stated: AssetClass | None = None) -> Terms:
    """`stated` is the exposures' class, which gives way to the settings'."""
    own = settings.of(**key_of(segment))
    given: dict[str, Any] = {field.name: getattr(own, field.name) for field in fields(Terms) if field.name != "product"}
    given["periods"] = [Span(period.start, period.end, period.end, period.reason) for period in own.periods]
    given["asset_class"] = own.asset_class or stated
    return Terms(product=own.public_product or segment["product"], **given)


def terms_in(settings: Settings, segment: Mapping[str, Any]) -> Terms:
    """From a row of core.segments."""
    return terms_of(settings, segment, segment["asset_class"] if segment["asset_class_stated"] else None)


def public_segment(settings: Settings, segment: Mapping[str, Any]) -> dict[str, str] | None:
    """The one that a segment is mapped to. Simulated data never anchor a real segment."""
    own = settings.of(**key_of(segment))
    if own.public_product is None or segment["lgd_basis"] == "anchored":
        return None
    return {"portfolio": prefix(segment["synthetic"]) + own.public_portfolio, "product": own.public_product}
