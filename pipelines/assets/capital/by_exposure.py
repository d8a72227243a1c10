"""Each exposure's IRB terms, and its capital under the final downturn LGD."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from lgd_models import capital, regimes
from pipelines.assets.history.segment_terms import LARGEST_SME, USUAL_MATURITY, Terms, terms_in, terms_of
from pipelines.assets.notes import joined_notes, note
from pipelines.assets.table_asset import BySegment, Step, each_segment, key_of, table_asset, with_text
from pipelines.errors import InputError, Place
from pipelines.ingest.sources.repeats import refuse_repeats
from warehouse import frames
from warehouse.catalogue import capital as tables
from warehouse.catalogue import core, results
from warehouse.catalogue.fields import SEGMENT_KEY

DEFAULTED = pl.col("pd") == 1
_HIGH_PD, _LONG_MATURITY = 0.3, 10
_SNAPSHOT = r'(?i)"(?:(?:as[ _]?of|report(?:ing)?|snapshot)[ _]?)?(?:date|year|quarter|month|period)?":"([^"]*)"'


def figures(lgd: pl.Expr, elbe: pl.Expr, regime: regimes.Regime) -> dict[str, pl.Expr]:
    """For rows with `ead`, `pd` and `k_per_lgd`."""
    k = pl.when(DEFAULTED).then((lgd - elbe).clip(lower_bound=0)).otherwise(lgd * pl.col("k_per_lgd"))
    loss = pl.when(DEFAULTED).then(elbe).otherwise(pl.col("pd") * lgd)
    ead = pl.col("ead")
    return {"lgd": lgd, "k": k, "rwa": 12.5 * regime.rwa_scale * k * ead, "expected_loss": loss * ead}


@table_asset(
    tables.BY_EXPOSURE,
    exposures=tables.EXPOSURES,
    history=core.ANNUAL_HISTORY,
    segments=core.SEGMENTS,
    final=results.DOWNTURN_LGD,
    steps=results.DOWNTURN_STEPS,
)
def capital_by_exposure(
    step: Step,
    exposures: pl.DataFrame,
    history: pl.DataFrame,
    segments: pl.DataFrame,
    final: pl.DataFrame,
    steps: pl.DataFrame,
) -> pl.DataFrame:
    refuse_repeats(exposures.drop_nulls("facility_id"), [*SEGMENT_KEY, "facility_id"], "exposure")
    if step.as_of and exposures.height:
        step.warn(f"Exposures have no date, so capital uses them as they are, and not as of {step.as_of}.")
    given, histories = BySegment(exposures), BySegment(history)
    margins = BySegment(steps.filter(pl.col("rule").str.starts_with("margin_")))
    found: list[pl.DataFrame] = []
    for segment in segments.join(final.select(*SEGMENT_KEY, "downturn_lgd"), on=SEGMENT_KEY).iter_rows(named=True):
        rows = given[segment]
        segment["margins"] = math.fsum(margins[segment]["change"])
        if segment["long_run_source"] == "placeholder":
            if rows.height:
                step.warn("Its exposures have no capital while the long-run LGD is a placeholder.", **key_of(segment))
            continue
        rows = _given(step, rows) if rows.height else _book(segment, histories[segment])
        found += _priced(step, rows, terms_in(step.settings, segment), segment)
    for key, rows in each_segment(exposures.join(segments, on=SEGMENT_KEY, how="anti")):
        if step.settings.of(**key).override is not None and not step.as_of:
            fault = f"[segments.{'.'.join(key.values())}] has an override, but only exposures and no history"
            raise InputError.at(
                Place("lgd.toml"), fault, "Add an annual history of a year or more; its lgd may be empty."
            )
        step.warn(
            f"The exposures of {' / '.join(key.values())} in {rows['file_name'][0]} have no capital: no history gives "
            "that segment an LGD. Check the spelling."
        )
        nothing = {**key, "downturn_lgd": None, "long_run_lgd": None, "margins": 0, "synthetic": False}
        found += _priced(step, _given(step, rows), terms_of(step.settings.of(**key), key["product"]), nothing)
    return frames.stack(tables.BY_EXPOSURE, found)


def _given(step: Step, rows: pl.DataFrame) -> pl.DataFrame:
    key = key_of(rows.row(0, named=True))
    for doubt in _doubts(rows):
        step.warn(doubt, **key)
    return with_text(rows.drop("drivers"), exposure_source="exposures", note=None)


def _doubts(rows: pl.DataFrame) -> Iterator[str]:
    if rows["facility_id"].has_nulls():
        if len(files := sorted(set(rows["file_name"]))) > 1:
            yield f"The exposures in {', '.join(files)} are added up. If they are snapshots, keep one."
        if rows["drivers"].str.extract(_SNAPSHOT).drop_nulls().n_unique() > 1:
            yield "The exposures have several dates, and are added up. If they are snapshots, keep one."
    if rows.filter(~DEFAULTED).select(pl.col("pd").median() > _HIGH_PD).item():
        yield f"Most exposures have a PD above {_HIGH_PD:.0%}. PDs are fractions: 0.5% is 0.005."
    if rows["currency"].count() and (blank := rows["currency"].null_count()):
        yield f"{blank:,} exposure(s) state no currency, and are added to those that do."
    wholesale = rows.filter(~pl.col("asset_class").is_in(capital.RETAIL).fill_null(False))
    if wholesale.select(pl.col("maturity").median() > _LONG_MATURITY).item():
        yield f"Most maturities are above {_LONG_MATURITY}, and count as 5 years outside retail. Are they in months?"
    if large := rows.filter(pl.col("asset_class") == "sme", pl.col("sales") > LARGEST_SME).height:
        yield f"{large:,} SME(s) have sales above {LARGEST_SME:g}m, and count as corporates. Sales are in millions."


def _book(segment: dict[str, Any], years: pl.DataFrame) -> pl.DataFrame:
    """The latest exposure as one loan. Without one, capital is still known per unit."""
    latest = years.drop_nulls("exposure").sort("year").tail(1).to_dicts()
    stock = segment["lgd_basis"] in ("anchored", "collateral_proxy")
    record = {
        **key_of(segment),
        "ead": latest[0]["exposure"] if latest else None,
        "currency": latest[0]["exposure_currency"] if latest else None,
        "pd": segment["long_run_default_rate"],
        "synthetic": segment["synthetic"],
    }
    ead = f"the EAD is the exposure of {latest[0]['year']}" if latest else "there is no exposure, so no EAD"
    pd = "the long-run share of overdue loans stands in for the PD" if stock else "the PD is the long-run default rate"
    remark = f"{ead}; {'there is no default rate, so no PD' if record['pd'] is None else pd}"
    return with_text(frames.from_records(tables.EXPOSURES, [record]), exposure_source="book", note=remark)


def _priced(step: Step, rows: pl.DataFrame, terms: Terms, segment: dict[str, Any]) -> Iterator[pl.DataFrame]:
    regime, final = regimes.REGIMES[step.settings.downturn.regime], segment["downturn_lgd"]
    for (stated,), own in rows.partition_by("asset_class", as_dict=True).items():
        of_class = replace(terms, asset_class=stated, stated=True) if stated else terms
        # Margins come after a floor, here as in the segment's own steps.
        floor = of_class.lgd_floor(regime) + segment["margins"] if of_class.stated else 0
        raised = final is not None and floor > final + 1e-12
        elbe = pl.when(DEFAULTED).then(pl.col("elbe").fill_null(pl.lit(segment["long_run_lgd"], pl.Float64)))
        yield _with_terms(own, of_class, regime).with_columns(
            **figures(pl.lit(floor if raised else final, pl.Float64), elbe, regime),
            elbe=elbe,
            synthetic=pl.col("synthetic") | segment["synthetic"],
            note=joined_notes(
                note(pl.lit(final is None), "there is no downturn LGD"),
                "note",
                note(pl.lit(raised), f"the LGD is raised to the floor for {of_class.asset_class}"),
                note(DEFAULTED & elbe.is_null(), "there is no best estimate of the loss in default"),
                note(elbe.is_not_null() & pl.col("elbe").is_null(), "the long-run LGD stands in for elbe"),
            ),
        )


def _with_terms(rows: pl.DataFrame, terms: Terms, regime: regimes.Regime) -> pl.DataFrame:
    kind, pd, maturity = terms.asset_class, pl.col("pd"), pl.col("maturity")
    dated, lowest = kind not in capital.RETAIL, regime.pd_floor(kind)
    rows = rows.with_columns(
        asset_class=pl.lit(kind),
        pd=pd.clip(lower_bound=lowest),
        maturity=maturity.fill_null(terms.maturity).clip(1, 5),
        sales=pl.col("sales").fill_null(terms.sales),
        note=joined_notes(
            "note",
            pl.lit(terms.assumption, pl.String),
            note(pd < lowest, f"a PD is raised to the floor of {lowest:.2%}"),
            note(~maturity.is_between(1, 5) & dated, "a maturity is held between 1 and 5 years"),
            note(maturity.is_null() & (dated and not terms.own.maturity), f"a maturity of {USUAL_MATURITY} is assumed"),
            note(
                pl.col("sales").is_null() & (kind == "sme" and not terms.own.sales),
                f"sales of {LARGEST_SME:g}m are assumed",
            ),
        ),
    )
    rates, sales = rows["pd"].fill_null(0), rows["sales"]
    performing = pl.when(pd < 1)
    return rows.with_columns(
        correlation=performing.then(pl.Series(capital.asset_correlation(rates, kind, sales=sales))),
        k_per_lgd=performing.then(
            pl.Series(capital.requirement(rates, 1, kind, maturity=rows["maturity"], sales=sales))
        ),
        maturity=pl.when(dated).then(maturity),
        sales=pl.when(kind == "sme").then(pl.col("sales").clip(5, LARGEST_SME)),
    )
