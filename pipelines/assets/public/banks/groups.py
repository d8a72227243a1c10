"""Rates for each filer, and for all banks, the 100 largest and peer groups. A group's rate is a ratio of sums."""

from collections.abc import Callable, Mapping, Sequence

import polars as pl

from pipelines.assets.notes import joined_notes, note
from pipelines.assets.public.banks.quarters import FILER, FILING, QUARTER, before, with_quarter_before
from pipelines.ingest.sources.observations import SYNTHETIC_PREFIX

_TOP = 100
# A sum over banks that hold less of the group's loans than this does not stand for the group.
_COVERAGE = 0.75
_DOUBTFUL_SHARE = 0.1
_BALANCE, _OPENING, _FLOW = pl.col("balance"), pl.col("opening_balance"), pl.col("net_charge_offs")
_SUMMED = ("net_charge_offs", "gross_charge_offs", "recoveries", "opening_balance")
_STOCKS = {"default_stock_rate": "default_stock", "delinquency_rate": "delinquent"}


def latest_names(filings: pl.DataFrame) -> pl.DataFrame:
    return filings.sort(QUARTER).group_by(FILER).agg(entity_name=pl.col("name").drop_nulls().last())


def of_filers(flows: pl.DataFrame, names: pl.DataFrame) -> pl.DataFrame:
    is_sum = pl.col("entity").str.ends_with("all_banks")
    return flows.join(names, on=FILER, maintain_order="left").with_columns(
        *(_ratio(pl.col(stock), _BALANCE).alias(rate) for rate, stock in _STOCKS.items()),
        nco_rate=_ratio(8 * _FLOW, _OPENING + _BALANCE),
        entity_name=pl.when(is_sum).then(pl.lit("All insured institutions")).otherwise("entity_name"),
        entity_kind=pl.when(is_sum)
        .then(pl.lit("group"))
        .when(source="y9c")
        .then(pl.lit("holding_company"))
        .otherwise(pl.lit("bank")),
        filers=pl.when(~is_sum).then(1),
        note=joined_notes("note", "definition"),
    )


def memberships(
    filings: pl.DataFrame, peer_groups: Mapping[str, Sequence[str]], warn: Callable[[str], None]
) -> pl.DataFrame:
    """Each filing's groups, with the group's `size` where it has a stated one, and a `number` per group and quarter.

    Only Call Reports make industry sums: holding companies nest, and FDIC replies hold whichever banks were asked for.
    """
    filings = filings.with_columns(id=pl.col("entity").str.strip_prefix(SYNTHETIC_PREFIX))
    banks = filings.filter(source="call_report")
    groups = [
        ("all_banks", "All banks", banks, None),
        ("top_100", "The 100 largest banks by assets", banks.filter(pl.col("asset_rank") <= _TOP), _TOP),
    ]
    for name, ids in peer_groups.items():
        members = filings.filter(pl.col("id").is_in(ids))
        groups.append((name, name, members, len(set(ids))))
        if 0 < members.filter(source="y9c").height < members.height:
            warn(
                f"The peer group {name} mixes banks and holding companies, which are summed apart, by source. "
                "Make a group of each."
            )
        if unknown := sorted(set(ids) - set(members["id"])):
            warn(f"The peer group {name} has no filing of {', '.join(unknown)}. marts.bank_filings lists the RSSD ids.")
    prefix = pl.when("synthetic").then(pl.lit(SYNTHETIC_PREFIX)).otherwise(pl.lit(""))
    rows = pl.concat(
        members.select(*FILING, group=prefix + pl.lit(name), entity_name=pl.lit(title), size=pl.lit(size, pl.Int64))
        for name, title, members, size in groups
    )
    number = pl.col("number").first().over("source", QUARTER, "group", "entity_name", "size")
    return rows.with_row_index("number").with_columns(number)


def of_groups(flows: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """For one product. Each ratio is over the members that have both its parts.

    Amounts are whole dollars, so their sums are exact.
    """
    rated = _FLOW.is_not_null() & (_OPENING + _BALANCE).is_not_null()
    doubtful = pl.col("quality") == "doubtful"

    def known(name: str) -> pl.Expr:
        return pl.col(name).is_not_null()

    amounts = (*_SUMMED, *_STOCKS.values())
    # Plain sums of columns are far quicker than sums over a filter.
    terms = {f"with_{name}": pl.when(known(name)).then(_BALANCE) for name in amounts} | {
        "rated_flow": pl.when(rated).then(_FLOW),
        "rated_opening": pl.when(rated).then(_OPENING),
        "with_rate": pl.when(rated).then(_BALANCE),
        "doubtful_balance": pl.when(doubtful).then(_BALANCE),
        "doubtful_flow": pl.when(doubtful).then(_FLOW.abs()),
        "gross_flow": _FLOW.abs(),
        "adjusted": pl.col("quality") == "adjusted",
        "doubtful": doubtful,
    }
    group = ["source", "product", "quarter_end", "synthetic", "entity_name", "size"]
    rows = (
        flows.join(members, on=FILING, maintain_order="left")
        .with_columns(pl.when(known("balance")).then(pl.col(_SUMMED)))
        .with_columns(**terms, unrated=pl.when(~rated).then(_BALANCE).fill_null(-1))
    )
    sums = (
        rows.lazy()
        .group_by("number")
        .agg(
            *(pl.col(name).first() for name in group),
            pl.col("balance", *amounts, *terms).sum(),
            *((pl.col(name).count() > 0).alias(f"any_{name}") for name in ("balance", *_SUMMED)),
            pl.col("definition").min(),
            entity=pl.col("group").first(),
            filers=pl.len(),
            unknown=_BALANCE.null_count(),
            reason=pl.col("note").get(pl.col("unrated").arg_max()),
        )
        .with_columns(
            doubtful_share=pl.max_horizontal(
                _ratio(pl.col("doubtful_balance"), _BALANCE), _ratio(pl.col("doubtful_flow"), pl.col("gross_flow"))
            )
        )
    )

    def covers(name: str) -> pl.Expr:
        return pl.col(f"with_{name}") >= _COVERAGE * _BALANCE

    def left_out(name: str) -> pl.Expr:
        return _per_cent(1 - pl.col(f"with_{name}") / _BALANCE)

    partial = pl.col("with_rate") < _BALANCE
    # The members that are here now held this much of what the group held a quarter ago.
    remaining = pl.when(covers("opening_balance")).then(_ratio(_OPENING, before("balance")))
    has_shrunk = (remaining < _COVERAGE).fill_null(False)
    is_doubtful = (pl.col("doubtful_share") > _DOUBTFUL_SHARE).fill_null(False) | has_shrunk
    return with_quarter_before(sums.collect(), [*FILER, "product"], ["balance"]).with_columns(
        *(pl.when(covers(name) & pl.col(f"any_{name}")).then(name).alias(name) for name in _SUMMED),
        *(
            pl.when(covers(stock)).then(_ratio(pl.col(stock), pl.col(f"with_{stock}"))).alias(rate)
            for rate, stock in _STOCKS.items()
        ),
        balance=pl.when("any_balance").then(_BALANCE),
        nco_rate=pl.when(covers("rate")).then(
            _ratio(8 * pl.col("rated_flow"), pl.col("rated_opening") + pl.col("with_rate"))
        ),
        entity_kind=pl.lit("group"),
        quality=pl.when(is_doubtful)
        .then(pl.lit("doubtful"))
        .when(pl.col("adjusted") > 0)
        .then(pl.lit("adjusted"))
        .otherwise(pl.lit("as_reported")),
        note=joined_notes(
            note(pl.col("filers") < pl.col("size"), pl.format("only {} of {} members filed", "filers", "size")),
            note(pl.col("unknown") > 0, pl.format("{} member(s) give no balance, and are left out", "unknown")),
            note(
                partial & covers("rate"),
                pl.format(
                    "the charge-off rate leaves out members with {} of the loans, for want of the quarter before",
                    left_out("rate"),
                ),
            ),
            note(
                partial & ~covers("rate"),
                pl.format(
                    "members with {} of the loans have no charge-off rate (the largest: {})", left_out("rate"), "reason"
                ),
            ),
            note(
                pl.col("with_default_stock") < _BALANCE,
                pl.format("members with {} of the loans have no default stock", left_out("default_stock")),
            ),
            note(
                pl.col("adjusted") > 0,
                pl.format("{} member(s) adjusted for a merger or push-down accounting", "adjusted"),
            ),
            note(
                pl.col("doubtful") > 0,
                pl.format(
                    "{} member(s) with doubtful figures hold {} of the loans or losses",
                    "doubtful",
                    _per_cent(pl.col("doubtful_share").fill_null(0)),
                ),
            ),
            note(
                has_shrunk, pl.format("members with {} of the last quarter's loans are gone", _per_cent(1 - remaining))
            ),
            "definition",
        ),
    )


def _ratio(part: pl.Expr, whole: pl.Expr) -> pl.Expr:
    return pl.when(whole > 0).then(part / whole)


def _per_cent(share: pl.Expr) -> pl.Expr:
    return pl.when(share < 0.001).then(pl.lit("under 0.1%")).otherwise(pl.format("{}%", (100 * share).round(1)))
