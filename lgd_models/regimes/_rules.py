"""The four regimes as data, and how the second edition amends them."""

from collections.abc import Iterable, Iterator
from types import MappingProxyType
from typing import get_args

from lgd_models.capital import ASSET_CLASSES, RETAIL, Collateral
from lgd_models.regimes._regime import Checked, Regime, Rule

_WHOLESALE = [name for name in ASSET_CLASSES if name not in (*RETAIL, "sovereign")]
_SECURED: dict[Collateral, float] = dict(zip(get_args(Collateral), (0, 0.1, 0.1, 0.15), strict=True))
_OWN_ORDER = "No method is prescribed; the richest evidence comes first"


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


def _regime(name: str, methods: dict[str, tuple[str, Checked]], rules: Iterable[Rule]) -> Regime:
    order = [Rule("method", method, place, *source) for place, (method, source) in enumerate(methods.items(), 1)]
    return Regime(name=name, method_order=tuple(methods), rules=(*order, *rules))


def _own(*methods: str) -> dict[str, tuple[str, Checked]]:
    return dict.fromkeys(methods, (_OWN_ORDER, "project"))


_PEAK_LGD = Rule("periods", "peak_lgd", None, "The rule of RMA (2005)", "project")
_NO_MARGINS = [Rule("margin", category, 0, "No size is prescribed", "project") for category in "abc"]

BASEL = _regime(
    "basel",
    _own("rosch_scheule", "observed", "frye_jacobs", "us_benchmark"),
    [
        _PEAK_LGD,
        Rule("long_run_floor", None, None, "Basel II, paragraph 468", "primary"),
        *_basel_floors(
            "Basel Framework, CRE32.16", "Basel Framework, CRE32.58", "Basel Framework, CRE32", "primary", "primary"
        ),
        *_NO_MARGINS,
        Rule("rwa_scale", None, 1, "Basel Framework, CRE31.5", "primary"),
    ],
)

_GUIDELINES, _CRR = "EBA/GL/2019/03", "Regulation (EU) 575/2013 as amended"
EBA = _regime(
    "eba",
    {
        "observed": (f"{_GUIDELINES}, paragraphs 23 and 27", "primary"),
        "haircut": (f"{_GUIDELINES}, paragraphs 24 and 31", "primary"),
        "extrapolation": (f"{_GUIDELINES}, paragraphs 24, 32 and 35", "primary"),
        "eba_fallback": (f"{_GUIDELINES}, paragraphs 25 and 36", "primary"),
    },
    [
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
        *(
            Rule("margin", category, 0, "EBA/GL/2017/16, paragraphs 42-47: zero or more", "primary")
            for category in "ab"
        ),
        Rule(
            "margin",
            "c",
            0.01,
            "EBA/GL/2017/16, paragraphs 42-47, asks for more than zero. Unless it is set, this is the least",
            "project",
        ),
        Rule(
            "standard_error", "long_run", None, "Unless set, margin C is the long-run LGD's standard error", "project"
        ),
        Rule(
            "reference_value",
            "eba_reference",
            None,
            f"{_GUIDELINES}, paragraph 37. The ECB's guide of July 2025 expects a value below it to be explained",
            "secondary",
        ),
        Rule("rwa_scale", None, 1, f"{_CRR}, article 153", "unchecked"),
    ],
)

US = _regime(
    "us",
    _own("observed", "rosch_scheule", "frye_jacobs", "us_benchmark"),
    [
        _PEAK_LGD,
        Rule("long_run_floor", None, None, "12 CFR 217", "unchecked"),
        Rule("lgd_floor", "residential_mortgage", 0.1, "12 CFR 217", "unchecked"),
        *(Rule("pd_floor", name, 0.0003, "12 CFR 217", "unchecked") for name in (*_WHOLESALE, *RETAIL)),
        *_NO_MARGINS,
        Rule("rwa_scale", None, 1.06, "12 CFR 217", "unchecked"),
    ],
)

_BCB = "Resolução BCB 303/2023"
BCB = _regime(
    "bcb",
    {
        "quantile": ("Circular 3.648/2013, article 75, as Sanches and Santos (2016) meet it", "secondary"),
        **_own(*BASEL.method_order),
    },
    [
        _PEAK_LGD,
        Rule("long_run_floor", None, None, "Circular 3.648/2013, article 75", "secondary"),
        *_basel_floors(_BCB, _BCB, _BCB, "secondary", "secondary"),
        *_NO_MARGINS,
        Rule("rwa_scale", None, 1, "Circular 3.648/2013, article 34: K × EAD / F, with F taken as 8%", "secondary"),
    ],
)

REGIMES = MappingProxyType({regime.name: regime for regime in (BASEL, EBA, US, BCB)})


def _by_credibility(first: int) -> Iterator[Rule]:
    why = "No method is prescribed; the higher of a model with a prior and the observed downturn counts"
    yield from (Rule("method", method, first, why, "project") for method in ("credibility", "observed"))
    for place, method in enumerate(("rosch_scheule", "frye_jacobs", "us_benchmark"), first + 1):
        yield Rule("method", method, place, _OWN_ORDER, "project")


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
