"""[regimes.NAME]: a built-in regime with other floors, another order or other margins."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from lgd_models.capital import AssetClass, Collateral
from lgd_models.downturn import Method
from lgd_models.regimes import Rule
from pipelines.settings.section import Fraction, Section, matching

BuiltIn: TypeAlias = Literal["basel", "eba", "us", "bcb"]

_Citation: TypeAlias = Annotated[str, matching(r"(?s)\s*\S.*", "where the rule comes from, in words")]
_ALWAYS_USABLE = ("us_benchmark", "eba_fallback")


class Cited(Section):
    value: Fraction
    citation: _Citation


class LgdFloor(Cited):
    secured: dict[Collateral, Fraction] = {}
    """The floor of the share that such collateral secures. A kind that is not named has `value`."""


class Order(Section):
    methods: Annotated[list[Method | Annotated[list[Method], Field(min_length=1)]], Field(min_length=1)]
    """Of the methods in an inner list, the highest counts."""
    citation: _Citation

    @property
    def places(self) -> list[tuple[int, Method]]:
        each = ([one] if isinstance(one, str) else one for one in self.methods)
        return [(place, method) for place, methods in enumerate(each, 1) for method in methods]

    @model_validator(mode="after")
    def _always_gives_a_value(self) -> Self:
        names = [method for _, method in self.places]
        if len(set(names)) < len(names):
            raise ValueError("names a method twice")
        if names[-1] not in _ALWAYS_USABLE:
            raise ValueError(f"must end in {' or '.join(_ALWAYS_USABLE)}, which need only a long-run LGD")
        return self


class OwnRegime(Section):
    based_on: BuiltIn = "basel"
    order: Order | None = None
    lgd_floors: dict[AssetClass, LgdFloor] = {}
    pd_floors: dict[AssetClass, Cited] = {}
    margins: dict[Literal["a", "b", "c"], Cited] = {}

    def rules(self) -> Iterator[Rule]:
        if self.order:
            yield from (Rule("method", name, place, self.order.citation, "user") for place, name in self.order.places)
        for name, floor in self.lgd_floors.items():
            yield Rule("lgd_floor", name, floor.value, floor.citation, "user")
            yield from (
                Rule("lgd_floor", name, own, floor.citation, "user", kind) for kind, own in floor.secured.items()
            )
        yield from (Rule("pd_floor", name, one.value, one.citation, "user") for name, one in self.pd_floors.items())
        yield from (Rule("margin", name, one.value, one.citation, "user") for name, one in self.margins.items())
