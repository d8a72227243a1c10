"""Call Reports as the FFIEC writes them: tabs, CRLF, a quoted first heading, captions and a spare tab."""

import io
import zipfile

from pipelines.calendar_periods import quarter_end

_SCHEDULES = {
    "RC": ("2170",),
    "RI": ("4107", "9106"),
    "RCCI": ("2122", "1766", "1763", "1764", "B538", "B539", "K137", "K207", "2011", "1797", "5367", "5368", "1460",
             "1415", "1480", "F158", "F159", "F160", "F161"),
}  # fmt: skip
_POR = (
    '"IDRSSD"\tFDIC Certificate Number\tFinancial Institution Name\tFinancial Institution Filing Type\t'
    "Last Date/Time Submission Updated On"
)


def card_bank(balance, charge_offs=0, recoveries=0, late=0, income=0, **more):
    """A bank on form 041 that lends on cards, in thousands of dollars. Flows are for the year to date."""
    return {
        "RCON2170": 2 * balance,
        "RCON2122": balance,
        "RCONB538": balance,
        "RIADB514": charge_offs,
        "RIADB515": recoveries,
        "RCONB575": 0,
        "RCONB576": late,
        "RCONB577": 0,
        "RIAD4107": income,
        "RIAD9106": "00000000",
    } | more


def _schedule_of(code):
    named = (name for name, items in _SCHEDULES.items() if code[4:] in items)
    return next(named, "RIBI" if code.startswith("RIAD") else "RCN")


def members(quarter, banks):
    """`banks` maps an RSSD id to its items, and maybe `form`, `name` and `submitted`."""
    end = quarter_end(quarter)
    stamp = f"{end:%m%d%Y}"
    listed = [
        f"{id_}\t{id_ + 9000}\t{bank.get('name', f'BANK {id_}')}\t{bank.get('form', '041')}\t"
        + bank.get("submitted", f"{end}T12:00:00")
        for id_, bank in banks.items()
    ]
    files = {f"FFIEC CDR Call Bulk POR {stamp}.txt": [_POR, *listed]}
    codes = sorted({code for bank in banks.values() for code in bank if code.isupper()})
    for schedule in ("RC", "RCCI", "RCN", "RI", "RIBI"):
        own = [code for code in codes if _schedule_of(code) == schedule]
        pieces = {"(1 of 2)": own[:1], "(2 of 2)": own[1:]} if schedule == "RCN" else {"": own}
        for piece, columns in pieces.items():
            columns = columns or ["RCON0000"]
            rows = [['"IDRSSD"', *columns], ["", *(["A CAPTION"] * len(columns))]]
            rows += [[str(id_), *(str(bank.get(code, "")) for code in columns)] for id_, bank in banks.items()]
            files[f"FFIEC CDR Call Schedule {schedule} {stamp}{piece}.txt"] = ["\t".join(row) + "\t" for row in rows]
    files[f"FFIEC CDR Call Schedule NARR {stamp}.txt"] = ['"IDRSSD"\tTEXT6980\t', "\tA CAPTION\t", "1\tstray\ttabs\t\t"]
    files["Readme.txt"] = ["The schedules are tab-delimited."]
    return {name: "".join(line + "\r\n" for line in lines).encode("latin-1") for name, lines in files.items()}


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return data.getvalue()


def put_quarters(trial, quarters):
    for quarter, banks in quarters.items():
        trial.put(f"{quarter}.zip", zipped(members(quarter, banks)))
    return trial
