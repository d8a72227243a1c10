"""Invented figures in each publisher's layout. tests/product/test_real_data.py reads the real files."""

import json
from datetime import date

import pytest

from pipelines.demo.file_forms import workbook
from pipelines.errors import InputError

PRICES = "PRIVATE  DOMESTIC  -  PRICE  INDICES  BY  CLASS  ( TERRITORY-WIDE )"
RVD_CSV = f"{PRICES},,\nYear,All Classes,All Classes - Remarks\n"
WORLD_BANK = "Country Name,Country Code,Series Name,Series Code,1998 [YR1998],1999Q1 [1999Q1]\n"
NPL = {"indicator": {"id": "GFDD.SI.02"}, "country": {"id": "HK"}, "countryiso3code": "HKG", "date": "1998", "value": 5}
CPI = {"sv": "CC_CM_1920", "svDesc": "Index", "freq": "M", "period": "199802", "figure": 80.5}
Y, Q1, FEBRUARY = ("annual", date(1998, 12, 31)), ("quarterly", date(1999, 3, 31)), ("monthly", date(1998, 2, 28))
INDEX = "private_domestic_price_index"

CASES = {
    "FRED": (
        "observation_date,CORBLACBS\n1999-01-01,2.5\n1999-04-01,\n",
        [("CORBLACBS", *Q1, 0.025), ("CORBLACBS", "quarterly", date(1999, 6, 30), None)],
    ),
    "FRED before 2025, saved by a spreadsheet": (
        "DATE,GDPC1\n1/1/99,7\n4/1/99,8\n7/1/99,.\n",
        [
            ("GDPC1", *Q1, 7),
            ("GDPC1", "quarterly", date(1999, 6, 30), 8),
            ("GDPC1", "quarterly", date(1999, 9, 30), None),
        ],
    ),
    "FRED with two frequencies": (
        "observation_date,UNRATE,DRBLACBS\n1999-01-01,5,2\n1999-02-01,6,\n",
        [
            ("UNRATE", "monthly", date(1999, 1, 31), 0.05),
            ("UNRATE", "monthly", date(1999, 2, 28), 0.06),
            ("DRBLACBS", *Q1, 0.02),
        ],
    ),
    "FRED with the user's remarks": (
        "Remarks,DRBLACBS,observation_date\nseen,2,1999-01-01\n",
        [("DRBLACBS", *Q1, 0.02)],
    ),
    "stress-test history": (
        "Scenario Name,Date,Prime rate,House Price Index (Level)\nActual,1999 Q1,8,101.5\n",
        [("prime_rate", *Q1, 0.08), ("house_price_index", *Q1, 101.5)],
    ),
    "RVD's CSV": (
        RVD_CSV + "1998 ,117.1,\n02-1998,-,\n01-03/1999,102,P\n",
        [(INDEX, *Y, 117.1), (INDEX, *FEBRUARY, None), (INDEX, *Q1, 102)],
    ),
    "RVD's workbook": (
        workbook(
            {
                "Monthly": [
                    [PRICES],
                    ["Year", "Month", None, "A", None, "All Classes"],
                    [1998, 1, None, None, 9, None, 140],
                    [None, 2, "*", None, 9, None, 135],
                    ["*", "Provisional figures"],
                ]
            }
        ),
        [(INDEX, "monthly", date(1998, 1, 31), 140), (INDEX, *FEBRUARY, 135)],
    ),
    "C&SD's reply": (
        json.dumps(
            {"dataSet": [CPI, CPI | {"svDesc": "Year-on-year % change"}, CPI | {"freq": "Y", "period": "1998"}]}
        ),
        [("composite_cpi", *FEBRUARY, 80.5), ("composite_cpi", *Y, 80.5)],
    ),
    "DataBank": (
        WORLD_BANK + 'Peru,PER,Loans,GFDD.SI.02,9,9\n"Hong Kong SAR, China",HKG,Loans,GFDD.SI.02,5,..\n,,\nNotes\n',
        [("GFDD.SI.02", *Y, 0.05), ("GFDD.SI.02", *Q1, None)],
    ),
    "the World Bank's reply": (json.dumps([{"page": 1, "pages": 1}, [NPL]]), [("GFDD.SI.02", *Y, 0.05)]),
    "HKMA": (
        json.dumps({"result": {"records": [{"end_of_month": "1998-00", "delinquency_ratio": 0.11, "other": "x"}]}}),
        [("delinquency_ratio", *Y, pytest.approx(0.0011))],
    ),
    "HKMA without its envelope": (
        json.dumps([{"end_of_quarter": "1999-Q1", "during_chargeoff_amt": 1.5}]),
        [("during_chargeoff_amt", *Q1, 1_500_000)],
    ),
}


@pytest.mark.parametrize("layout", CASES)
def test_periods_are_dated_by_their_end_and_units_are_converted(read, layout):
    content, expected = CASES[layout]
    assert read(content).select("series", "frequency", "date", "value").rows() == expected


@pytest.mark.parametrize(
    "content",
    [
        RVD_CSV.replace("PRICE", "RENTAL") + "1998,117.1,\n",
        "Date,Close\n2020-01-01,5\n",
        json.dumps({"header": {"success": True}, "result": {"records": [{"end_of_month": "2020-01", "m1": 1}]}}),
    ],
    ids=["rents", "any dated column", "another HKMA table"],
)
def test_look_alikes_are_not_taken(read, content):
    assert read(content) is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("observation_date,DRBLACBS\n", "holds no figure"),
        ("observation_date,DRBLACBS\n1999-01-01,1\n#N/A,2\n", "line 3, column observation_date: the date is missing"),
        ("observation_date,DRBLACBS\n1999-01-01,x\n", "line 2, column DRBLACBS: 'x' is not a number"),
        (RVD_CSV + "Jan-98,117.1,\n", "line 3, column 1: 'Jan-98' is not a period"),
        (RVD_CSV + "1998,0,\n", "an index cannot be 0"),
        (WORLD_BANK + "Peru,PER,Loans,GFDD.SI.02,9,9\n", "no row for HKG"),
        (json.dumps([{"page": 1, "pages": 2}, [NPL]]), "one page of 2"),
        (json.dumps([{"message": [{"key": "Invalid value"}]}]), "answered with an error"),
        (json.dumps({"header": {"success": False, "err_code": "9999", "err_msg": "Busy"}}), "9999: Busy"),
        ('{"header": {"success": true}, "result": {"rec', "damaged or incomplete"),
        ("lnno|quarter|mrtg_status\n1|y07q3|100\n", "the column is missing"),
    ],
)
def test_a_failed_download_never_looks_like_an_empty_series(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_simulated_series_take_another_name(read):
    rows = read("synthetic_demo_data\nobservation_date,UNRATE\n1999-01-01,5\n1999-02-01,5\n")
    assert set(rows["series"]) == {"synthetic_UNRATE"}


def test_a_scenario_is_named_with_its_first_year(read):
    rows = read("SCENARIO NAME,DATE,PRIME RATE\nSeverely Adverse,2026 Q4,5\nSeverely Adverse,2027 Q1,4\n")
    assert rows.select("scenario", "value").rows() == [("severely_adverse_2026", 0.05), ("severely_adverse_2026", 0.04)]
