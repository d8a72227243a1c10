"""The simulated bank's exposures in two products, in pools. The other two have only their book."""

import numpy as np
import polars as pl

from pipelines.demo.bank import PORTFOLIO
from pipelines.demo.file_forms import marked_csv

_POOLS = 100


def file(random: np.random.Generator) -> bytes:
    def pools(product: str, total: float, pd: float, classes: list[str]) -> pl.DataFrame:
        shares = random.dirichlet(np.full(_POOLS, 4.0))
        rates = np.where(np.arange(_POOLS) < 2, 1, pd * random.lognormal(-0.4, 0.9, _POOLS))
        return pl.DataFrame(
            {
                "facility_id": [f"{product}-{number:03}" for number in range(_POOLS)],
                "portfolio": PORTFOLIO,
                "product": product,
                "ead": (total * shares).round(),
                "pd": rates.round(5),
                "asset_class": random.choice(classes, _POOLS).tolist(),
                "grade": [f"L{number % 5 + 1}" for number in range(_POOLS)],
                "currency": "USD",
            }
        )

    firms = pools("commercial_industrial", 5.4e9, 0.018, ["corporate", "sme"]).with_columns(
        maturity=pl.Series(random.uniform(1, 5, _POOLS).round(1)),
        sales=pl.when(asset_class="sme").then(pl.Series(random.uniform(5, 50, _POOLS).round())),
    )
    return marked_csv(pl.concat([firms, pools("residential", 4e9, 0.011, ["residential_mortgage"])], how="diagonal"))
