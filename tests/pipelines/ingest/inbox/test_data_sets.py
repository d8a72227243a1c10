"""Tables that are folders, and exports that failed as a whole."""

import json

import polars as pl
import pytest

from pipelines.assets.workouts import flow_rules
from pipelines.cli.check import check
from pipelines.demo.file_forms import zipped
from pipelines.errors import InputError
from pipelines.ingest.formats.columns import Reading
from pipelines.settings import Inputs

DEFAULTS = "facility_id,product,default_date,ead\n1,loan,2020-01-01,100\n"
FLOWS = "facility_id,date,kind,amount\n1,2020-01-01,recovery,10\n"


def statuses(trial):
    files, _ = trial.survey(Reading(Inputs(), lambda warning: None))
    return dict(files["file_name", "status"].rows())


def test_folders_give_columns_in_a_zip_too(read):
    part = b"facility_id,ead,grade\n1,100,A\n"
    folder = "d/default_date=2020-01-01/product=car%20loan/grade=B/region=__HIVE_DEFAULT_PARTITION__/run=7"
    rows = read(zipped({f"{folder}/part-0.csv": part, "d/_SUCCESS": b""}))
    assert rows.select("product", "grade", "drivers").row(0) == ("car loan", "A", '{"run":"7"}')
    with pytest.raises(InputError, match="column portfolio: the value is missing"):
        read(zipped({"portfolio=__HIVE_DEFAULT_PARTITION__/part-0.csv": DEFAULTS.encode()}))


def test_equal_bytes_are_a_copy_unless_they_are_another_part(trial):
    expected = {
        "a/part-00000-x.csv": "read",
        "a/part-00000-y.csv": "duplicate",
        "a/part-00001-x.csv": "read",
        "b/part-00001-x.csv": "duplicate",
        "c/portfolio=one/f.csv": "read",
        "c/portfolio=two/f.csv": "read",
        "f.csv": "duplicate",
    }
    for name in expected:
        trial.put(name, FLOWS)
    assert statuses(trial.put("a/part-00002-x.csv", "")) == expected | {"a/part-00002-x.csv": "hidden"}
    with pytest.raises(InputError, match=r"part-00003-x\.csv: the other parts of this data set are read"):
        statuses(trial.put("a/part-00003-x.csv", "1,2020-01-01,recovery,10\n"))


def test_parts_that_mostly_repeat_another_are_exports_that_overlap():
    flows = pl.DataFrame({"file_name": ["f/day=1/x.csv"] * 3 + ["f/day=2/x.csv"] * 3, "amount": [1.0, 2, 3] * 2})
    texts = dict.fromkeys(("part", "source", "drivers_key"), pl.lit(None, pl.String))
    same = dict.fromkeys(("portfolio", "facility_id", "date", "kind"), pl.lit("x"))
    errors, repeated, echoes = flow_rules._repeats(flows.with_columns(**texts, **same, line=pl.int_range(6)))
    assert (errors, repeated.count) == ([], 3)
    parts = echoes.select("file_name", "part")
    flow_rules._refuse_overlapping_parts(echoes, parts.with_columns(flows=30))
    with pytest.raises(InputError, match=r"day=2/x\.csv.*3 of this part's cash flows, which is most"):
        flow_rules._refuse_overlapping_parts(echoes, parts.with_columns(flows=3))


def commit(trial, version, *actions):
    return trial.put(f"t/_delta_log/{version:020}.json", "\n".join(map(json.dumps, actions)))


def test_a_delta_table_is_read_by_its_log_or_refused(trial):
    for name in "abc":
        trial.put(f"t/{name}.parquet", FLOWS.replace("10", str(ord(name))))
    commit(trial, 6, {"add": {"path": "c.parquet"}}, {"remove": {"path": "b.parquet"}})
    with pytest.raises(InputError, match="the Delta table's log lacks version 0"):
        statuses(trial)
    checkpoint = pl.DataFrame({"add": [{"path": "a.parquet"}, {"path": "b.parquet"}, None]})
    checkpoint.write_parquet(trial.inbox / f"t/_delta_log/{5:020}.checkpoint.parquet")
    assert [name for name, status in statuses(trial).items() if status == "read"] == ["t/a.parquet", "t/c.parquet"]
    for added, fault in (
        ({"path": "d.parquet"}, "lacks 1 of"),
        ({"path": "a.parquet", "deletionVector": {"n": 1}}, "vec"),
    ):
        with pytest.raises(InputError, match=fault):
            statuses(commit(trial, 7, {"add": added}))
    with pytest.raises(InputError, match="an Iceberg table"):
        statuses(trial.put("u/metadata/v1.metadata.json", "{}"))


def test_a_portfolio_without_flows_is_refused_with_the_file_that_may_hold_them(trial):
    trial.put("d/portfolio=a/d.csv", DEFAULTS).put("d/portfolio=b/d.csv", DEFAULTS.replace("\n1", "\n2"))
    message = trial.put("f.csv", FLOWS).put("b.csv", "<html>Gateway timeout</html>").refusal()
    assert "the portfolio b has 1 default(s) that were not cured and no cash flow" in message
    assert "b.csv: nothing recognises this file: it is an HTML page" in message
    assert "portfolio a" not in message


def test_tables_without_rows_do_not_replace_the_results(trial):
    trial.put("a.csv", "series,date,value\na,2020-01-01,1").refresh()
    assert "a.csv: the table has no rows" in trial.put("a.csv", "series,date,value\n").refusal()


def test_check_takes_folders_and_tells_of_the_good_files_beside_a_bad_one(trial, tmp_path, capsys):
    (tmp_path / "product=loan").mkdir()
    (tmp_path / "product=loan" / "d.csv").write_text("facility_id,default_date,ead\n1,2020-01-01,100\n")
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / "bad.csv").write_text("")
    with pytest.raises(InputError, match=r"^[^\n]*bad\.csv, line 1: the file is empty[^\n]*$"):
        check(trial, [tmp_path])
    assert capsys.readouterr().out == f"{tmp_path.name}/product=loan/d.csv: 1 row(s) of defaults\n"
