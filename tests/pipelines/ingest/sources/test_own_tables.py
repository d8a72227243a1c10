import json

import pytest

from pipelines.errors import InputError

DEFAULTS = "facility_id,product,default_date,ead"
FLOWS = "facility_id,date,kind,amount\n"


def test_what_a_file_leaves_out(read):
    assert read(f"{DEFAULTS}\n1,loan,2020-01-01,5").select("portfolio", "status").row(0) == ("bank", "closed")
    with_ends = read(f"{DEFAULTS},end_date\n1,loan,2020-01-01,5,\n2,loan,2020-01-01,5,2021-01-01")
    assert with_ends["status"].to_list() == ["open", "closed"]


def test_extra_columns_are_kept_and_near_names_are_pointed_out(read):
    rows = read(f"{DEFAULTS},Region,discount_rte\n1,loan,2020-01-01,5,NA,0.05")
    assert json.loads(rows["drivers"].item()) == {"Region": "NA", "discount_rte": "0.05"}
    assert ["'discount_rte'" in warning and "discount_rate" in warning for warning in read.warnings] == [True]


def test_other_names_for_the_outcome_are_pointed_out(read):
    read(f"{DEFAULTS},Workout status,closed_date\n1,loan,2020-01-01,5,cured,2020-06-01")
    assert [warning.rpartition("If it is ")[2] for warning in read.warnings] == [
        "status, rename it.",
        "end_date, rename it.",
    ]


def test_an_annual_history_takes_counts_recoveries_and_per_cent_signs(read):
    rows = read("product,year,obligors,defaults,recovery_rate\nloan,2020,200,5,40%\nloan,2021,200,0,")
    assert rows.select("default_rate", "lgd").rows() == [(0.025, pytest.approx(0.6)), (0, None)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{DEFAULTS},discount_rate\n1,loan,2020-01-01,5,5", "column discount_rate: '5' .* Write 5% as 0.05"),
        (f"{DEFAULTS},Status\n1,loan,2020-01-01,5,sold", "column Status: 'sold' .* closed, cured, open"),
        (f"{DEFAULTS}\n1,loan,2020-01-01,-5", "column ead: '-5' is not above zero"),
        (f"{DEFAULTS},portfolio\n1,loan,2020-01-01,5,a\n2,loan,2020-01-01,5,", "line 3, column portfolio"),
        (FLOWS + "1,2020-01-01,fee,5", "column kind: 'fee' .* recovery, cost, drawing"),
        ("product,year,default_rate,lgd\nloan,2020,0.01,45", "column lgd: '45'"),
        ("product,year,default_rate,lgd\nloan,2020,1.5,0.4", "column default_rate: '1.5'"),
        ("product,year,default_rate,lgd\nloan,20,0.01,0.4", "column year: '20'"),
        ("product,year,default_rate,lgd,recovery_rate\nloan,2020,0.01,0.4,0.4", "is not 1 - lgd"),
        ("product,year,obligors,defaults,lgd\nloan,2020,5,6,0.4", "more than the obligors"),
        ("product,year,obligors,defaults,lgd\nloan,2020,5,0,0.4", "a year without defaults"),
        ("product,year,obligors,defaults,default_rate,lgd\nloan,2020,1000,5,0.5,0.4", "not defaults over obligors"),
        ("product,year,default_rate,lgd\nloan,2020,,0.2", "no default rate or count to weight it"),
        ("product,year,obligors\nloan,2020,10.5", "column obligors: '10.5' is not a whole number"),
    ],
)
def test_values_that_cannot_be_meant_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_many_bad_rows_are_counted_not_listed(read):
    with pytest.raises(InputError, match="and 80 more"):
        read(FLOWS + "1,2020-01-01,fee,5\n" * 100)
