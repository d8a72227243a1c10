import re
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest
from pydantic import ValidationError

from pipelines.errors import InputError
from pipelines.ingest.formats import dates
from pipelines.settings import Inputs

OWN = dates.Style(periods=True)
HEADER = "facility_id,product,default_date,ead,end_date\n"


def day_of(text, style=OWN):
    [plain] = pl.select(dates.without_time(pl.lit(text))).to_series()
    assert plain == re.sub(dates.TIME, "", text)
    return dates.readings(plain, style).day_first


def book(*days, end=""):
    return HEADER + "".join(f"{at},loan,{day},5,{end}\n" for at, day in enumerate(days))


@pytest.mark.parametrize(
    "text",
    [
        *("2021-03-15-00.00.00.000000", "Mar 15 2021 12:00AM", "Mar 15 2021  4:30:00:000PM", "15MAR2021:00:00:00"),
        *("15-MAR-21 12.00.00.000000 AM ASIA/HONG_KONG", "2021-03-15 00:00:00.0000000 +08:00", "20210315093000"),
        *("Mon Mar 15 00:00:00 HKT 2021", "Monday, March 15th, 2021", "2021-Mar-15", "20210315T093000Z"),
        *("2021年3月15日", "2021年03月15号 下午3:00", "民國110年3月15日", "二\u3007二一年三月十五日", "15-3月 -21"),
        *("2021/3/15 上午 12:00:00", "15 de março de 2021", "15/MAR/2021", "15 de mar. de 2021", "15/03/2021 às 9:30"),
    ],
)
def test_a_day_as_systems_and_people_write_it(text):
    assert day_of(text) == date(2021, 3, 15)


@pytest.mark.parametrize(
    "text",
    [
        *("202109", "2021-09", "2021M09", "09/2021", "Sep-2021", "set/2021", "setembro de 2021", "2021年9月"),
        *("2021Q3", "2021-Q3", "Q3 2021", "3T2021", "3º trimestre de 2021", "2021年第三季度"),
    ],
)
def test_a_period_is_dated_by_its_last_day_and_only_in_the_users_tables(text):
    assert (day_of(text), day_of(text, dates.PLAIN)) == (date(2021, 9, 30), None)


@pytest.mark.parametrize(
    ("setting", "text", "day"),
    [
        ("days since 1960-01-01", "22354", date(2021, 3, 15)),
        ("1970-01-01", "18701", date(2021, 3, 15)),
        ("YYDDD", "21074", date(2021, 3, 15)),
        ("%y%j", "5074", date(2005, 3, 15)),
        ("YYDDD", "21366", None),
        ("YYMMDD", "210315", date(2021, 3, 15)),
        ("CYYMMDD", "1210315", date(2021, 3, 15)),
        ("CYYMMDD", "990315", date(1999, 3, 15)),
        ("MMM-YY", "Mar-21", date(2021, 3, 31)),
        ("DDMMYYYY", "1032021.0", date(2021, 3, 1)),
        ("YY/MM/DD", "21/03/15", date(2021, 3, 15)),
        ("DD/MM/YYYY", "03/15/2021", None),
        ("YYMMDD", "2021-03-15", date(2021, 3, 15)),
    ],
)
def test_the_setting_takes_a_format_or_an_origin(setting, text, day):
    assert day_of(text, dates.Style(Inputs(date_format=setting).date_format)) == day


@pytest.mark.parametrize("setting", ["SAS", "MMDD", "YYMMMMDD", "%d/%m/%Y %H:%M", "days since 1960-13-01"])
def test_a_setting_that_gives_no_date_is_refused(setting):
    with pytest.raises(ValidationError, match="should be a format"):
        Inputs(date_format=setting)


def test_day_numbers_need_an_origin_that_fits(read):
    with pytest.raises(InputError, match="'22354' would put the table before 1980"):
        read(book("22354", end="51134"))
    assert read(book("22354"), date_format="days since 1960-01-01")["default_date"].item() == date(2021, 3, 15)
    with pytest.raises(InputError, match="'44270' would put the table after 2050"):
        read(book("44270"), date_format="days since 1960-01-01")
    assert read("series,date,value\na,18264,1\na,44270,2")["date"][0] == date(1950, 1, 1)


def test_six_digits_that_may_be_a_day_are_not_taken_for_a_month(read):
    with pytest.raises(InputError, match="'200301' may be a month or a day"):
        read(book("200301", "200401"))
    assert read(book("200301", "201401"))["default_date"][0] == date(2003, 1, 31)


def test_far_off_days_and_zeros_are_no_end_date_but_slips_are_refused(read):
    none = ["0", "00000000", "0000-00-00 00:00:00", "00.00.0000", "-", ".", "99999999", "31DEC9999", "12/31/2999"]
    none += ["1753-01-01", "0001-01-01", "1899-12-30", "4712-12-31", "2958465", "infinity", "2099-12-31", "?"]
    rows = HEADER + "".join(f"{at},loan,2021-03-15,5,{end}\n" for at, end in enumerate(none))
    assert set(read(rows, empty_values=["?"])["status"]) == {"open"}
    assert "15 cell(s) like '0' were read as no date" in "".join(read.warnings)
    assert read(book("2021-03-15", end="1970-01-01 00:00"), empty_values=["1970-01-01"])["status"].item() == "open"
    with pytest.raises(InputError, match="'2202-03-15' is not a date"):
        read(book("2021-03-15", end="2202-03-15"))


def test_a_year_may_be_fiscal_or_a_day(read):
    years = ["FY2015", "FY 16", "2016/17", "2018年", "31/12/2019", "2020-12-31 00:00:00", "20211231", "2022"]
    rows = read("product,year,obligors\n" + "".join(f"loan,{year},5\n" for year in years))
    assert rows["year"].to_list() == list(range(2015, 2023))
    assert "7 cell(s) like 'FY2015'" in read.warnings[0]
    with pytest.raises(InputError, match="'2016/18' is not a number"):
        read("product,year,obligors\nloan,2016/18,5")


def test_instants_in_utc_are_dated_in_the_zone(read):
    content = book("2021-12-31T16:00:00.000Z", "2021-03-15 00:00:00+00")
    assert read(content)["default_date"][0] == date(2021, 12, 31)
    assert "set [inputs] time_zone" in read.warnings[0]
    assert read(content, time_zone="Asia/Hong_Kong")["default_date"].to_list() == [date(2022, 1, 1), date(2021, 3, 15)]
    assert read(content, time_zone="America/Sao_Paulo")["default_date"][1] == date(2021, 3, 15)


def test_a_long_column_of_times_that_never_repeat_gives_their_days_and_names_a_bad_one(read):
    times = [datetime(2020, 1, 1, tzinfo=UTC) + timedelta(seconds=997 * at) for at in range(10_001)]
    written = [f"{time:%d/%m/%Y %H:%M:%S}" for time in times]
    assert read(book(*written))["default_date"].to_list() == [time.date() for time in times]
    with pytest.raises(InputError, match="line 10003, column default_date: '31/02/2020 10:00:00' is not a date"):
        read(book(*written, "31/02/2020 10:00:00"))
