"""The four regimes as data, and how the second edition amends them."""

from collections.abc import Iterator
from types import MappingProxyType
from typing import get_args

from lgd_models.capital import ASSET_CLASSES, RETAIL, Collateral
from lgd_models.regimes._regime import Checked, Regime, Rule

_WHOLESALE = [name for name in ASSET_CLASSES if name not in (*RETAIL, "sovereign")]
_SECURED: dict[Collateral, float] = dict(zip(get_args(Collateral), (0, 0.1, 0.1, 0.15), strict=True))


def _basel_floors(wholesale: str, retail: str, pd: str, checked: Checked, of_wholesale_pd: Checked) -> Iterator[Rule]:
    for name in (*_WHOLESALE, "other_retail"):
        citation = retail if name in RETAIL else wholesale
        yield Rule("lgd_floor", name, 0.3 if name in RETAIL else 0.25, citation, checked)
        yield from (Rule("lgd_floor", name, floor, citation, checked, kind) for kind, floor in _SECURED.items())
    for name, floor in (("residential_mortgage", 0.05), ("qualifying_revolving", 0.5), ("qualifying_transactor", 0.5)):
        yield Rule("lgd_floor", name, floor, retail, checked)
    for name in (*_WHOLESALE, *RETAIL):
        floor = 0.001 if name == "qualifying_revolving" else 0.0005
        yield Rule("pd_floor", name, floor, pd, checked if name in RETAIL else of_wholesale_pd)


def _regime(name: str, *rules: Rule) -> Regime:
    return Regime(name=name, method_order=()).amended(rules)


def _own_order(*methods: str, first: int = 1) -> Iterator[Rule]:
    why = "No method is prescribed; the richest evidence comes first"
    return (Rule("method", method, place, why, "project") for place, method in enumerate(methods, first))


_PEAK_LGD = Rule("periods", "peak_lgd", None, "The rule of RMA (2005)", "project")
_NO_MARGINS = [Rule("margin", category, 0, "No size is prescribed", "project") for category in "abc"]

BASEL = _regime(
    "basel",
    *_own_order("rosch_scheule", "observed", "frye_jacobs", "us_benchmark"),
    _PEAK_LGD,
    Rule("long_run_floor", None, None, "Basel II, paragraph 468", "primary"),
    *_basel_floors(
        "Basel Framework, CRE32.16", "Basel Framework, CRE32.58", "Basel Framework, CRE32", "primary", "primary"
    ),
    *_NO_MARGINS,
    Rule("rwa_scale", None, 1, "Basel Framework, CRE31.5", "primary"),
)

_GUIDELINES, _CRR = "EBA/GL/2019/03", "Regulation (EU) 575/2013 as amended"
EBA = _regime(
    "eba",
    Rule("method", "observed", 1, f"{_GUIDELINES}, paragraphs 23 and 27", "primary"),
    Rule("method", "haircut", 2, f"{_GUIDELINES}, paragraphs 24 and 31", "primary"),
    Rule("method", "extrapolation", 3, f"{_GUIDELINES}, paragraphs 24, 32 and 35", "primary"),
    Rule("method", "eba_fallback", 4, f"{_GUIDELINES}, paragraphs 25 and 36", "primary"),
    Rule("periods", "macro", None, "Regulation (EU) 2021/930", "primary"),
    Rule("every_period", None, 1, f"{_GUIDELINES}, paragraph 15: the highest result counts", "primary"),
    Rule("long_run_floor", None, None, f"{_GUIDELINES}, paragraph 16", "primary"),
    *_basel_floors(
        f"{_CRR}, article 161(4)",
        f"{_CRR}, article 164(4)",
        f"{_CRR}, articles 160 and 163(1)",
        "primary",
        "unchecked",
    ),
    *(Rule("margin", category, 0, "EBA/GL/2017/16, paragraphs 42-47: zero or more", "primary") for category in "ab"),
    Rule(
        "margin",
        "c",
        0.01,
        "EBA/GL/2017/16, paragraphs 42-47, asks for more than zero. Unless it is set, this is the least",
        "project",
    ),
    Rule("standard_error", "long_run", None, "Unless set, margin C is the long-run LGD's standard error", "project"),
    Rule(
        "reference_value",
        "eba_reference",
        None,
        f"{_GUIDELINES}, paragraph 37. The ECB's guide of July 2025 expects a value below it to be explained",
        "secondary",
    ),
    Rule("rwa_scale", None, 1, f"{_CRR}, article 153", "unchecked"),
)

US = _regime(
    "us",
    *_own_order("observed", "rosch_scheule", "frye_jacobs", "us_benchmark"),
    _PEAK_LGD,
    Rule("long_run_floor", None, None, "12 CFR 217", "unchecked"),
    Rule("lgd_floor", "residential_mortgage", 0.1, "12 CFR 217", "unchecked"),
    *(Rule("pd_floor", name, 0.0003, "12 CFR 217", "unchecked") for name in (*_WHOLESALE, *RETAIL)),
    *_NO_MARGINS,
    Rule("rwa_scale", None, 1.06, "12 CFR 217", "unchecked"),
)

_BCB = "Resolução BCB 303/2023"
BCB = _regime(
    "bcb",
    Rule("method", "quantile", 1, "Circular 3.648/2013, article 75, as Sanches and Santos (2016) meet it", "secondary"),
    *_own_order(*BASEL.method_order, first=2),
    _PEAK_LGD,
    Rule("long_run_floor", None, None, "Circular 3.648/2013, article 75", "secondary"),
    *_basel_floors(_BCB, _BCB, _BCB, "secondary", "secondary"),
    *_NO_MARGINS,
    Rule("rwa_scale", None, 1, "Circular 3.648/2013, article 34: K × EAD / F, with F taken as 8%", "secondary"),
)

REGIMES = MappingProxyType({regime.name: regime for regime in (BASEL, EBA, US, BCB)})


def _by_credibility(first: int) -> Iterator[Rule]:
    why = "No method is prescribed; the higher of a model with a prior and the observed downturn counts"
    yield from (Rule("method", method, first, why, "project") for method in ("credibility", "observed"))
    yield from _own_order("rosch_scheule", "frye_jacobs", "us_benchmark", first=first + 1)


def _foundation_only(citation: str, checked: Checked) -> Iterator[Rule]:
    return (Rule("foundation_only", name, 1, citation, checked) for name in ("bank", "large_financial"))


_OF_THE_ESTIMATE = Rule(
    "standard_error", "estimate", None, "Unless set, margin C is the chosen estimate's standard error", "project"
)
SECOND_EDITION = MappingProxyType(
    {
        "basel": BASEL.amended([*_by_credibility(1), *_foundation_only("Basel Framework, CRE32.15", "primary")]),
        "eba": EBA.amended([_OF_THE_ESTIMATE, *_foundation_only(f"{_CRR}, article 151", "unchecked")]),
        "us": US.amended(_by_credibility(1)),
        "bcb": BCB.amended([BCB.rules[0], *_by_credibility(2), *_foundation_only(_BCB, "unchecked")]),
    }
)
