"""A table is built again only when something that it depends on has changed."""

import shutil
from datetime import date

import pytest

from pipelines.assets.all_tables import ASSETS
from pipelines.run.workspace import open_workspace
from warehouse.catalogue import BUILT_TABLES, audit

DEFAULTS = "facility_id,product,default_date,ead\n1,loan,2020-01-01,100\n2,loan,2021-01-01,100\n"
FLOWS = "facility_id,date,kind,amount\n1,2021-01-01,recovery,50\n2,2022-01-01,recovery,80\n"


def built(project, as_of=None):
    """The names of the tables that were computed, and everything that they hold."""
    lines = []
    with open_workspace(project, as_of=as_of, offline=True) as workspace:
        workspace.on_built = lines.append
        for asset in ASSETS:
            workspace.build(asset)
        tables = (*BUILT_TABLES, audit.WARNINGS, audit.REJECTED_ROWS, audit.ROWS_READ)
        state = {
            table: workspace.working.connection.execute(f"FROM {table} ORDER BY ALL").fetchall() for table in tables
        }
        assert not workspace.working.unfit_to_publish(BUILT_TABLES)
    return {line.partition(":")[0] for line in lines if "unchanged" not in line}, state


def test_each_change_rebuilds_its_own_tables_and_agrees_with_a_fresh_start(trial, new_trial, moodys_file):
    trial.warm().put("d.csv", DEFAULTS).put("f.csv", FLOWS)
    built(trial)
    assert built(trial)[0] == {"raw.downloads", "raw.files"}
    quarantine = '[downturn]\nregime = "eba"\n[workout]\ndiscount_rate = 0.05\n[inputs]\nquarantine_share = 0.5'
    changes = [
        (lambda: trial.put("m.csv", moodys_file), "core.downturn_lgd", "core.realized_lgd"),
        (lambda: trial.configure('[downturn]\nregime = "eba"'), "core.downturn_lgd", "core.loss_rates"),
        (lambda: trial.configure(quarantine), "core.realized_lgd", "core.bank_figures"),
        (lambda: trial.put("f.csv", FLOWS + "1,soon,cost,1\n"), "core.cash_flows", "raw.defaults"),
        (lambda: trial.put("d.csv", DEFAULTS + "3,loan,2021-01-01,x\n"), "core.cash_flows", "raw.cash_flows"),
        (lambda: trial.put("d.csv", DEFAULTS), "core.cash_flows", "raw.cash_flows"),
        # This removes the annual history, and renames the defaults.
        (lambda: (trial.inbox / "d.csv").replace(trial.inbox / "m.csv"), "core.segments", "raw.cash_flows"),
    ]
    for change, redone, kept in changes:
        change()
        names, state = built(trial)
        assert (redone in names, kept in names) == (True, False), (redone, kept)
        fresh = new_trial().configure(trial.settings_file.read_text() if trial.settings_file.exists() else "")
        shutil.copytree(trial.inbox, fresh.inbox, dirs_exist_ok=True)
        assert state == built(fresh if change is changes[-1][0] else fresh.warm())[1]
    assert "core.realized_lgd" in built(trial, date(2021, 6, 30))[0]


def test_a_table_from_files_parsed_earlier_still_follows_the_settings(trial):
    built(trial.warm().put("d.csv", DEFAULTS).put("f.csv", FLOWS).put("g.csv", FLOWS.replace("recovery", "cost")))
    (trial.inbox / "g.csv").unlink()
    assert "raw.cash_flows" in built(trial)[0]
    trial.configure('[inputs.kinds]\nrecovery = "cost"').refresh()
    assert trial.rows("SELECT kind FROM marts.discounted_flows") == [("cost",), ("cost",)]


def test_a_warning_that_time_will_end_is_not_kept(trial):
    trial.warm().put("d.csv", DEFAULTS).put("f.csv", FLOWS.replace("2022", "2099"))
    built(trial)
    assert "core.realized_lgd" in built(trial)[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("d.csv", DEFAULTS + "3,loan,2021-01-01,x\n"),
        ("d.csv", DEFAULTS + "2,loan,2021-01-01,100\n"),
        ("f.csv", FLOWS + "1,soon,cost,1\n"),
        ("f.csv", FLOWS + "9,2022-01-01,cost,1\n"),
    ],
)
def test_a_file_that_gains_only_a_bad_row_is_refused(trial, name, text):
    built(trial.warm().put("d.csv", DEFAULTS).put("f.csv", FLOWS))
    assert f"{name}, line 4" in trial.put(name, text).refusal()
