"""The demo: a simulated bank and simulated public files, beside Moody's real table.

The figures in moodys_1982_2014.csv are Moody's Investors Service's corporate default and recovery rates, as printed in
table 1 of Sanches and Santos (2016).
"""

import re
from importlib.resources import files

import numpy as np

from pipelines import starter
from pipelines.demo import bank, economy, exposures, hong_kong, macro, markets, tape, united_states
from pipelines.errors import UsageError
from pipelines.project import Project
from warehouse.files import write_atomically

SEED = 2002
TRUE_PARAMETERS = "synthetic_true_parameters.csv"

_MOODYS = "moodys_1982_2014.csv"
_SEGMENTS = """
[segments.synthetic_bank.commercial_industrial]
economy = "us"

[segments.synthetic_bank.commercial_real_estate]
economy = "us"
asset_class = "hvcre"
collateral = "real_estate"
collateral_cover = 1.1

[segments.synthetic_bank.credit_card]
economy = "us"

[segments.synthetic_bank.residential]
public_product = "residential"

[segments.synthetic_car_finance.auto]
economy = "us"
asset_class = "other_retail"

[segments.synthetic_markets]
auto.benchmark = true
banks.benchmark = true
bonds.benchmark = true
"""


def input_files() -> dict[str, bytes]:
    """The demo's inbox, by path. It always has the same bytes."""
    # A stream for each part, so that adding a source changes no other file.
    streams = np.random.default_rng(SEED).spawn(8)
    factor = economy.systematic_factor(streams[0])
    return {
        **{f"bank/{name}": data for name, data in bank.files(streams[1], factor).items()},
        **{f"united_states/{name}": data for name, data in united_states.files(streams[2], factor).items()},
        **{f"hong_kong/{name}": data for name, data in hong_kong.files(streams[3], factor).items()},
        **{f"markets/{name}": data for name, data in markets.files(streams[4], factor).items()},
        **{f"macro/{name}": data for name, data in macro.files(streams[5], factor).items()},
        **{f"bank/{name}": data for name, data in tape.files(streams[7], factor).items()},
        "bank/synthetic_exposures.csv": exposures.file(streams[6]),
        _MOODYS: (files(__name__) / _MOODYS).read_bytes(),
    }


def _settings() -> str:
    """The template, with no downloads, so that real series never stand beside the simulated ones, and a peer group."""
    text = re.sub(r"(?m)^# sources = .*", "sources = []", starter.template("lgd.toml"))
    text = re.sub(r"(?m)^# categories = .*", 'categories = ["grade"]', text)
    text = re.sub(r"(?m)^# numbers = .*", 'numbers = ["collateral_cover", "log_ead"]', text)
    return re.sub(r"(?m)^# large_card_banks = .*", "peers = [1001, 1002, 1006, 1007]", text) + _SEGMENTS


def create(project: Project) -> None:
    """Refuses a folder that holds another project, whose results the demo would replace."""
    marker = project.root / TRUE_PARAMETERS
    in_use = project.warehouse.exists() or any(path.is_file() for path in project.inbox.rglob("*"))
    if in_use and not marker.exists():
        raise UsageError(f"{project.root} holds a project already. Give the demo its own folder: --project demo.")
    if not project.settings_file.exists():
        write_atomically(project.settings_file, _settings())
    list(starter.create(project))
    bank.true_parameters().write_csv(marker)
    for name, data in input_files().items():
        path = project.inbox / name
        # A file that the user has changed is theirs.
        if not path.exists():
            write_atomically(path, data)
