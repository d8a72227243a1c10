"""Exposures, and their IRB capital."""

from dataclasses import replace

from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table, View

_ID = f.FACILITY_ID.optional()
_MATURITY = Column("maturity", "DOUBLE", "The effective maturity.", unit="years")
_ELBE = f.fraction("elbe", "The best estimate of a defaulted exposure's expected loss, over its EAD.")
_OF_THE_LOAN = (
    Column("grade", "VARCHAR", "The LGD grade or pool, which the second edition reads."),
    Column("collateral", "VARCHAR", "The kind of collateral, or none. The second edition reads it."),
    f.amount("collateral_value", "The value of the collateral."),
)

EXPOSURES = Table(
    "raw.exposures",
    "The user's exposures. A PD of 1 marks one in default.",
    (
        *f.SEGMENT,
        _ID,
        f.EAD,
        f.PD,
        _MATURITY,
        f.ASSET_CLASS,
        Column("sales", "DOUBLE", "An SME's yearly sales.", unit="millions of euros"),
        _ELBE,
        *_OF_THE_LOAN,
        f.CURRENCY,
        f.DRIVERS,
        *f.ORIGIN,
        replace(f.FACILITY_KEY, meaning="It chooses the row's shard, and is NULL in the warehouse.", published=False),
    ),
    key=f.ORIGIN_KEY,
    checks=f.EVERY_ROW_COUNTS,
    in_pieces=True,
)

ALL_EXPOSURES = replace(
    EXPOSURES,
    full_name="core.exposures",
    description="The user's exposures, and the last snapshots of the segments that have none.",
    checks=(),
    published=False,
)

_EAD = f.EAD.optional()
_FIGURES = (
    f.fraction("k", "The capital requirement per unit of EAD."),
    f.amount("rwa", "Risk-weighted assets: 12.5 k times the EAD, times the regime's scaling factor."),
    f.amount("expected_loss", "PD times LGD times EAD; in default, the best estimate times EAD."),
)
_SOURCE = f.choice(
    "exposure_source",
    "The exposures table, or the latest book with the long-run default rate as its PD.",
    ("exposures", "book"),
)

BY_EXPOSURE = Table(
    "core.capital_by_exposure",
    "IRB capital under the final downturn LGD, one row per exposure. A book counts as one.",
    (
        *f.SEGMENT,
        _ID,
        _SOURCE,
        f.ASSET_CLASS,
        _EAD,
        f.CURRENCY,
        f.fraction("pd", "The PD after the regime's floor; 1 in default.", maximum=1),
        _MATURITY.optional("The maturity, held between 1 and 5; NULL for retail."),
        Column("sales", "DOUBLE", "An SME's sales, held between 5 and 50.", unit="millions of euros"),
        _ELBE,
        f.fraction("correlation", "The asset correlation."),
        f.fraction("k_per_lgd", "k at an LGD of 1, with the maturity adjustment."),
        f.fraction(
            "lgd",
            "The value that lgd_from names, or the exposure's own floor plus margins, if higher. In the second "
            "edition, an exposure in default has its own.",
        ),
        *_FIGURES,
        f.NOTE,
        *f.OPTIONAL_PLACE,
        f.SYNTHETIC,
        *_OF_THE_LOAN,
        f.choice("lgd_from", "Whose LGD it takes.", ("grade", "segment", "foundation")),
        f.fraction("long_run_lgd", "The long-run LGD of its grade or segment."),
        f.fraction("foundation_lgd", "The supervisory LGD for its class and collateral; NULL for retail."),
    ),
    key=(*f.SEGMENT_KEY, *f.ORIGIN_KEY),
    checks=("every_exposure_has_capital",),
    in_pieces=True,
)

_TOTALS = (
    _EAD,
    f.fraction("pd", "The mean PD by EAD, after the floor and with defaulted exposures at 1."),
    f.fraction("lgd", "The mean LGD by EAD."),
    *_FIGURES,
)
_TERMS = (
    f.amount("defaulted_ead", "The part of ead that is in default."),
    f.CURRENCY,
    f.ASSET_CLASS.optional("The IRB asset classes, separated by commas."),
    _SOURCE,
    f.SYNTHETIC,
    f.NOTE,
)

BY_LGD = Table(
    "core.capital_by_lgd",
    "IRB capital under each LGD, one row per segment and LGD. Only the final one has floors and margins.",
    (
        *f.SEGMENT,
        Column("lgd_source", "VARCHAR", "final, long_run, foundation, or a downturn method.", required=True),
        *_TOTALS,
        *_TERMS,
    ),
    key=(*f.SEGMENT_KEY, "lgd_source"),
)


CAPITAL = View(
    "marts.capital",
    "IRB capital under the final downturn LGD, one row per segment. One that rests on a placeholder has none.",
    (
        *f.SEGMENT,
        *_TOTALS,
        f.amount("rwa_long_run", "rwa under the long-run LGD."),
        f.amount("rwa_foundation", "rwa under the foundation LGD, which retail does not have."),
        *_TERMS,
        f.LGD_BASIS,
    ),
)
