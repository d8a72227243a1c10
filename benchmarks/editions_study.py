"""Both editions' final values against a known truth, on seeded histories. It prints the table in docs/study.md."""

import argparse
import itertools
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from lgd_models import downturn, validation

_SEED = 1982
_YEARS, _DEFAULTS = (7, 10, 15, 25), (20, 150, 1000)
_PD, _CORRELATION = 0.02, 0.08
_WORST = float(ndtri(0.999))
_EVENLY = ndtri((np.arange(2000) + 0.5) / 2000)
# Of a beta distribution with the year's mean: single defaults mostly lose little or nearly all.
_CONCENTRATION = 1.2

_Floats = NDArray[np.float64]


def _rate(factor: _Floats) -> _Floats:
    return np.asarray(ndtr((ndtri(_PD) + np.sqrt(_CORRELATION) * factor) / np.sqrt(1 - _CORRELATION)))


def _frye_jacobs(factor: _Floats, own: _Floats) -> _Floats:
    k = (ndtri(_PD) - ndtri(_PD * 0.4)) / np.sqrt(1 - _CORRELATION)
    return np.asarray(ndtr(ndtri(ndtr(ndtri(_rate(factor)) - k) / _rate(factor)) + 0.08 * own))


def _collateral(factor: _Floats, own: _Floats) -> _Floats:
    """The mean shortfall of collateral that is lognormal around a price which follows the cycle."""
    mean, spread = -0.25 - 0.1 * factor + 0.06 * own, 0.4
    return np.asarray(ndtr(-mean / spread) - np.exp(mean + spread**2 / 2) * ndtr(-mean / spread - spread))


@dataclass(frozen=True, slots=True)
class World:
    lgd: Callable[[_Floats, _Floats], _Floats]
    """A year's mean LGD, from its factor and from a shock of its own."""
    persistence: float = 0
    lead: float = 0
    """The weight of next year's factor in this year's LGD."""

    @property
    def truth(self) -> float:
        """The mean LGD in the worst year of a thousand."""
        return float(self.lgd(np.full_like(_EVENLY, _WORST), _EVENLY).mean())


WORLDS = {
    "two factors, as in Moody's data": World(lambda f, own: ndtr(0.1 + 0.19 * f + 0.15 * own)),
    "no dependence": World(lambda f, own: ndtr(-0.2 + 0.12 * own)),
    "Frye and Jacobs' function": World(_frye_jacobs),
    "collateral prices": World(_collateral),
    "a rise only in bad years": World(lambda f, own: ndtr(-0.5 + 0.45 * np.maximum(f - 0.8, 0) + 0.1 * own)),
    "lasting downturns": World(lambda f, own: ndtr(-0.3 + 0.2 * f + 0.12 * own), persistence=0.7),
    "LGD peaks before defaults": World(lambda f, own: ndtr(-0.3 + 0.2 * f + 0.1 * own), persistence=0.4, lead=0.7),
}


def history(world: World, years: int, defaults: int, random: np.random.Generator) -> pl.DataFrame:
    factor = random.standard_normal(years + 1)
    for year in range(1, years + 1):
        factor[year] = world.persistence * factor[year - 1] + np.sqrt(1 - world.persistence**2) * factor[year]
    now, lead = 1 - world.lead, world.lead
    mixed = (now * factor[:-1] + lead * factor[1:]) / np.sqrt(now**2 + lead**2 + 2 * now * lead * world.persistence)
    obligors, rows = round(defaults / _PD), []
    counts, means = random.binomial(obligors, _rate(factor[:-1])), world.lgd(mixed, random.standard_normal(years))
    for year, (count, mean) in enumerate(zip(counts, means, strict=True), 2000):
        each = random.beta(_CONCENTRATION * mean, _CONCENTRATION * (1 - mean), count)
        rows.append((year, obligors, count, each.mean() if count else None, each.std(ddof=1) if count > 1 else None))
    schema = {"year": int, "obligors": int, "defaults": int, "lgd": float, "lgd_std": float}
    return pl.DataFrame(rows, schema=schema, orient="row")


def trial(case: tuple[str, int, int, int]) -> list[dict[str, object]]:
    name, years, defaults, _ = case
    world, found = WORLDS[name], []
    drawn = history(world, years, defaults, np.random.default_rng([_SEED, list(WORLDS).index(name), *case[1:]]))
    for edition in (1, 2):
        result = downturn.estimate(drawn, edition=edition)
        value, lower, upper = result.downturn_lgd or 0, result.lower, result.upper
        before = downturn.estimate(drawn.head(9), edition=edition).downturn_lgd if years == 10 else None
        found.append(
            {
                "world": name,
                "years": years,
                "defaults": defaults,
                "edition": edition,
                "error": 100 * (value - world.truth),
                "covers": None if lower is None or upper is None else lower <= world.truth <= upper,
                "fails": _fails(result, drawn, world),
                "tenth": None if before is None else 100 * abs(value - before),
            }
        )
    return found


def _fails(result: downturn.Estimate, drawn: pl.DataFrame, world: World) -> bool:
    """The first edition's back-test is given the true value, so that each failure is a false alarm.

    The second's tests a model and not a value. Its failures are false alarms except where LGD rises only in bad years.
    """
    if result.edition == 1:
        # With b = 0 this method gives the anchor as it is.
        terms = downturn.Terms(method="rosch_scheule_given", given_b=0, given_rho=0, reason="the truth")
        result = downturn.estimate(drawn, edition=1, terms=terms, anchor=downturn.Anchor(world.truth))
    return validation.back_test(result)[0].status == "fail"


def _table(trials: pl.DataFrame, by: str) -> str:
    lines = [f"| {by} | bias, 1 | bias, 2 | error, 1 | error, 2 | ratio | covered | alarms, 1 | alarms, 2 |"]
    lines.append("|---" + "|--:" * 8 + "|")
    groups = [*trials.partition_by(by, as_dict=True).items(), *([(("all",), trials)] if by == "world" else [])]
    for (name,), rows in groups:
        first, second = (
            rows.filter(edition=edition)
            .select(pl.col("error", "covers", "fails").mean(), size=(pl.col("error") ** 2).mean().sqrt())
            .row(0, named=True)
            for edition in (1, 2)
        )
        lines.append(
            f"| {name} | {first['error']:+.1f} | {second['error']:+.1f} | {first['size']:.1f} | {second['size']:.1f} | "
            f"{second['size'] / first['size']:.2f} | {second['covers']:.0%} | {first['fails']:.0%} | "
            f"{second['fails']:.0%} |"
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=25, help="histories for each model, length and size")
    cases = list(itertools.product(WORLDS, _YEARS, _DEFAULTS, range(parser.parse_args().runs)))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = list(itertools.chain.from_iterable(pool.map(trial, cases, chunksize=25)))
    trials = pl.DataFrame(rows, infer_schema_length=None)
    print(f"{len(cases):,} histories", *(_table(trials, by) for by in ("world", "years", "defaults")), sep="\n\n")
    moves = (trials.filter(edition=edition).select(pl.col("tenth").mean()).item() for edition in (1, 2))
    print("\nAdding a tenth year moves the first edition by {:.1f} points, and the second by {:.1f}.".format(*moves))


if __name__ == "__main__":
    main()
