"""The readers of Call Reports, FR Y-9C, the FDIC's replies and the NIC's mergers, and the choice among releases."""

import gzip
import json
from datetime import date

import pytest

from pipelines.errors import InputError
from pipelines.ingest.sources import plain_schedules
from tests.stand_ins.call_reports import card_bank, members, zipped

BANKS = {1: card_bank(1000, 10, name='THE "FIRST" BANK OF PEÑA'), 2: card_bank(2000), 3: card_bank(3000)}
FILES = members("2020Q1", BANKS)
POR, RCCI, RI, RIBI = (next(name for name in FILES if f" {one} " in name) for one in ("POR", "RCCI", "RI", "RIBI"))
CARDS = "SELECT net_charge_offs FROM marts.loss_rates WHERE entity = '1' AND product = 'credit_card'"


def test_a_zip_is_read_under_any_name(read):
    rows = read(zipped(FILES))
    assert rows.select("entity", "quarter_end", "name", "form", "assets", "RIADB514", "RCON1766", "line").row(0) == (
        *("1", date(2020, 3, 31), 'THE "FIRST" BANK OF PEÑA', "041"),
        *(2_000_000, 10_000, None, 2),
    )
    assert "lack" in read.warnings[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.replace(b"\r\n", b"\n"),
        lambda data: data.replace(b"\r\n", b"\r"),
        lambda data: data.decode("latin-1").encode("utf-16"),
        lambda data: data.decode("latin-1").encode("utf-8-sig") + b"\r\n\r\n",
        lambda data: data.replace(b'"IDRSSD"', b"IDRSSD").replace(b"\t\r\n", b"\r\n").replace(b"\t041\t", b"\t41\t"),
        lambda data: data.replace(b'"IDRSSD"', b" idrssd "),
        lambda data: data.replace(b"RCONB538", b"RCON_B538").replace(b"RIADB514", b"riad b514"),
        gzip.compress,
    ],
)
def test_schedules_that_were_saved_again_read_the_same(read, change):
    assert read(zipped({name: change(data) for name, data in FILES.items()})).equals(read(zipped(FILES)))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({name: data for name, data in FILES.items() if name != RIBI}, "Call Reports of 2020-03-31 lack RIBI"),
        ({name: data for name, data in FILES.items() if "2 of 2" not in name}, r"lack RCN \(2 of 2\)"),
        ({"cards.txt": FILES[RCCI]}, "its name does not say which or when"),
        ({RCCI.replace("0331", "0330"): FILES[RCCI]}, "not the last day of a quarter"),
        (FILES | {RCCI: FILES[RCCI][:-9]}, r"RCCI 03312020.txt\], line 5.*the row has 2 cell"),
        (FILES | {RCCI: FILES[RCCI].partition(b"2\t2000")[0]}, "2 of the banks .* are not in this schedule"),
        (FILES | {RCCI: FILES[RCCI].replace(b"\t2000\t\r", b"\t2,000\t\r")}, "line 4, column RCONB538: '2,000' is not"),
        (FILES | {RCCI: FILES[RCCI].replace(b"\t2000\t\r", b"\tinf\t\r")}, "'inf' is not a plain number"),
        (FILES | {RCCI: FILES[RCCI].replace(b"\n3\t", b"\n2\t")}, "line 5, column IDRSSD: the bank '2' has two rows"),
        (FILES | {POR: FILES[POR].replace(b"\t041\t", b"\t002\t")}, "'002' is not form"),
        (FILES | {RIBI.replace(".txt", " copy.txt"): FILES[RIBI].replace(b"10", b"11")}, "with other contents"),
    ],
)
def test_a_broken_release_is_refused(read, files, message):
    with pytest.raises(InputError, match=message):
        read(zipped(files))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        *(
            (RCCI, b"\t2000\t\r", b"\t%b\t\r" % cell)
            for cell in (b"-5", b" 7 ", b"CONF", b"-", b"null", b"0x10", b"1.5", b"2.000", b'"8"', b"9" * 18, b"1\t")
        ),
        *((RCCI, b"\n2\t", b"\n%b\t" % cell) for cell in (b"02", b"-2", b"", b"4", b"\r\n2")),
        *((POR, b"BANK 2", cell) for cell in (b" NA ", b"NA", b"", b'"A\tB"', b"A\rB")),
        *((RI, b"00000000", cell) for cell in (b"20200215", b"20201315", b"", b"NA")),
    ],
)
def test_the_quick_way_through_a_schedule_agrees_with_the_general_one(read, monkeypatch, name, old, new):
    def outcome():
        read.warnings.clear()
        try:
            return read(zipped(FILES | {name: FILES[name].replace(old, new)})).to_dicts(), list(read.warnings)
        except InputError as error:
            return str(error)

    assert old in FILES[name]
    quick = outcome()
    monkeypatch.setattr(plain_schedules, "_columns", lambda *given, **named: None)
    assert quick == outcome()


AMENDED = members("2020Q1", BANKS | {1: card_bank(1000, 12, submitted="2021-01-01T00:00:00")})


@pytest.mark.parametrize("names", ["ab", "ba"])
@pytest.mark.parametrize("unpacked", [False, True])
def test_the_later_submission_wins_under_any_name(trial, names, unpacked):
    for folder, files in zip(names, (FILES, AMENDED), strict=True):
        # Unpacked, most schedules of the two releases are the same bytes.
        for name, data in files.items() if unpacked else [("x.zip", zipped(files))]:
            trial.put(f"{folder}/{name}", data)
    assert trial.refresh().value(CARDS) == 12_000
    assert trial.rows("SELECT amended, file_name[1] FROM marts.bank_filings") == [
        (True, names[1]),
        *[(False, names[1])] * 2,
    ]


def test_two_releases_that_no_date_orders_are_refused(trial):
    trial.put("a.zip", zipped(FILES)).put("b.zip", zipped(members("2020Q1", BANKS | {1: card_bank(1000, 12)})))
    assert "the filing of 1 for 2020-03-31 differs from that in a.zip" in trial.refusal()


BULK = [
    ["RSSD9001", "RSSD9999", "RSSD9017", "BHCK2170", "BHCK1763", "BHCK1764", "BHCK4645", "BHCK4646",
     "BHCK4617", "BHCK4618", "BHCKKX56", "BHCKKX48", "BHCKKX49"],
    ["--------"] * 13,
    ["11", "20200331", "CRÉDIT {}CORP", "900", "70", "30", "7", "3", "1", "0", "", "", ""],
    ["12", "20200331", "SMALL", "90", "", "", "", "", "", "", "40", "5", "2"],
    ["13", "20200331", "PARENT ONLY", *[""] * 10],
]  # fmt: skip


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map("^".join, BULK)).format('"A, '),
        "\r\n".join(map(",".join, BULK)).replace("CRÉDIT {}CORP", '"CRÉDIT ""A, CORP"'),
        "\n".join(map("^".join, BULK)).format('"A, ').replace("BHCK46", "BHCK_46").replace("RSSD", "RSSD "),
    ],
    ids=["NIC", "Chicago Fed", "headings typed again"],
)
def test_y9c_in_bulk(trial, text):
    trial.put("bhcf", text.encode("latin-1")).refresh()
    query = "SELECT entity, entity_name, entity_kind, balance, net_charge_offs FROM marts.loss_rates"
    assert trial.rows(f"{query} WHERE product = 'commercial_industrial'") == [
        ("11", 'CRÉDIT "A, CORP', "holding_company", 100_000, 9000),
        ("12", "SMALL", "holding_company", 40_000, 3000),
    ]


SINGLE = (
    'ItemName,Description,Value\nInstitution Name,,"BIG, INC."\nReport Date,Numeric,20220930\nID_RSSD,Id,77\n'
    'BHCK2170,"ASSETS, TOTAL",900\nBHCKB538,CARDS,400\nTEXT8562,,some words\nReport Date,,"September 30, 2022"\n'
)


def test_y9c_for_one_filer(read):
    assert read(SINGLE).select("entity", "quarter_end", "name", "assets", "BHCKB538").rows() == [
        ("77", date(2022, 9, 30), "BIG, INC.", 900_000, 400_000)
    ]
    assert read(SINGLE.replace("BHCK", "BHCP")) is None
    assert read(SINGLE.replace("ItemName", "item_name")).equals(read(SINGLE))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("September 30", "June 30", "more than one filer or date"),
        ("ID_RSSD", "ID", "has no ID_RSSD"),
        ("BHCK2170", "BHCK2171", "no total assets"),
        (",400", ",4OO", "line 6, column BHCKB538"),
        ("TEXT8562,,some words", "BHCKB538,,1", "'BHCKB538' has two values"),
    ],
)
def test_a_broken_y9c_is_refused(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(SINGLE.replace(old, new))


def reply(*records, built="2025-01-01T00:00:00Z", **meta):
    meta = {"total": len(records), "index": {"createTimestamp": built}} | meta
    return json.dumps({"meta": meta, "data": [{"data": record, "score": 0} for record in records]})


def test_the_fdics_own_quarterly_flow_comes_before_differencing(trial):
    first = {"RSSDID": 5, "REPDTE": "20200331", "LNCI": 100, "NTCI": 1, "LNCRCD": 100, "NTCRCD": 1}
    second = first | {"REPDTE": "20200630", "NTCI": 9, "NTCIQ": 2, "NTCRCD": 4}
    first, second = first | {"DRCI": 1, "CRCI": 0}, second | {"DRCI": 9, "CRCI": 0}
    trial.put("a.json", reply(first, second, total=3)).refresh()
    query = "SELECT product, nco_rate FROM marts.loss_rates WHERE nco_rate IS NOT NULL"
    assert trial.rows(query) == [("commercial_industrial", 0.08), ("credit_card", 0.12)]
    gross = "SELECT gross_charge_offs, note LIKE '%do not add up%' FROM marts.loss_rates WHERE nco_rate = 0.08"
    assert trial.rows(gross) == [(None, True)]
    assert "is one page, with 2 of 3 records" in trial.warnings()


def test_a_newer_year_to_date_outranks_an_older_quarter_and_a_fall_in_it_is_doubtful(trial):
    first = {"RSSDID": 5, "REPDTE": "20200331", "LNCI": 1000, "NTCI": 30}
    second = first | {"REPDTE": "20200630", "NTCI": 40, "NTCIQ": 10}
    trial.put("a.json", reply(first, second))
    trial.put("b.json", reply({"RSSDID": 5, "REPDTE": "20200630", "NTCI": 3}, built="2026-01-01T00:00:00Z")).refresh()
    assert trial.rows("SELECT net_charge_offs, quality FROM marts.loss_rates WHERE nco_rate IS NOT NULL") == [
        (-27_000, "doubtful")
    ]


def test_a_zero_in_the_fdics_sums_is_no_figure_unless_the_stocks_other_half_has_one(read):
    sums = {"sum_LNCI": 0, "sum_P9CI": 0, "sum_NACI": 0, "sum_P9CRCD": 5, "sum_NACRCD": 0}
    assert read(reply({"REPDTE": "20200331", **sums})).select("LNCI", "NACI", "NACRCD").rows() == [(None, None, 0)]


@pytest.mark.parametrize("dates", ["", " AND REPDTE:[20200101 TO *]"])
def test_sums_over_the_insured_institutions_are_the_industrys(read, dates):
    filters = {"filters": f"NOT BKCLASS:(NC OR OI){dates}"}
    assert read(reply({"REPDTE": "20200331", "sum_LNCI": 1}, parameters=filters))["entity"].item() == "all_banks"


def test_fdic_replies_complete_one_another_and_find_their_rssd_id(trial):
    trial.put("new.json", reply({"ID": "9001_20200331", "LNCRCD": 200}, built="2026-01-01T00:00:00Z"))
    trial.put(
        "old.csv", '"ID","LNCRCD","NTCRCD","REPDTE"\n"9001_20200331",100,7,"20200331"\n"8_20200331",1,1,"20200331"\n'
    )
    trial.put("call.zip", zipped(FILES)).refresh()
    query = "SELECT entity, balance, net_charge_offs FROM marts.loss_rates WHERE source = 'fdic' AND balance > 0"
    assert trial.rows(query) == [("1", 200_000, 7000), ("cert_8", 1000, 1000)]
    assert "cert_8, go by their certificate" in trial.warnings()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (reply(), "has no rows"),
        ("ID,RSSDID,REPDTE,LNCI\n6_20200331,8.5E+05,20200331,1\n", "'8.5E.05' is not an id"),
        ("RSSDID;REPDTE;LNCI\n1;20200331;12.000\n", "'12.000' is not a plain number"),
        (reply({"REPDTE": "20200331", "LNCI": 1}), "no RSSDID, CERT or ID"),
        (reply({"RSSDID": 1, "REPDTE": "20200401", "LNCI": 1}), "not the last day of a quarter"),
        (reply({"REPDTE": "20200331", "sum_LNCI": 1}, parameters={"filters": "STALP:TX"}), "not over all"),
        *(
            (reply({"REPDTE": "20200331", "sum_LNCI": 1}, parameters={"filters": text}), "not over all")
            for text in ("BKCLASS:(NC OR OI)", "NOT BKCLASS:(NC OR OI) AND STALP:TX", "NOT BKCLASS:(NC OR SB)")
        ),
        ("#ID_RSSD_PREDECESSOR,ID_RSSD_SUCCESSOR,DT_TRANS\n1,x,20200101\n", "'x' is not an RSSD id"),
        ("#ID_RSSD_PREDECESSOR,ID_RSSD_SUCCESSOR,DT_TRANS\n1,2,\n", "the date is missing"),
    ],
)
def test_a_broken_reply_or_merger_list_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_nics_dates_have_the_month_first(read):
    rows = read(
        "#ID_RSSD_PREDECESSOR,ID_RSSD_SUCCESSOR,D_DT_TRANS,TRNSFM_CD,ACCT_METHOD\n28,75,10/01/1994 00:00:00,1,0\n"
    )
    assert rows.select("predecessor", "successor", "date").rows() == [("28", "75", date(1994, 10, 1))]
