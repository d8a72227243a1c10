"""What banks call the columns of the user's tables, and their codes. The lists are model-written, not a standard."""

import re
import unicodedata
from functools import cache

from pipelines.ingest.formats.columns import Kind
from pipelines.ingest.formats.headings import key_of

# Each word, or phrase, and its other spellings.
_SPELLINGS = {
    "id": "no nr nbr num number numero ref reference key identifier seq sequence 編號 编号",
    "account": "acct acc acnt facility fac loan ln contract agreement deal contrato operacao konto vertrag kontrakt",
    "account id": "acno 帳號 賬號 账号",
    "date": "dt dte dat data datum 日期 日",
    "amount": "amt valor vlr vl betrag 金額 金额",
    "balance": "bal upb saldo 餘額 余额 結餘",
    "outstanding": "os outst outs devedor",
    "default": "def dflt dft defaulted inadimplencia ausfall 違約 违约",
    "product": "prod prd produto produkt modalidade 產品 产品",
    "type": "typ tp tipo art code cd category class 類型 类型",
    "transaction": "txn trx tran trans movement entry lancamento buchung buchungs 交易",
    "posting": "post posted booking booked",
    "status": "stat sts state situacao 狀態 状态",
    "close": "closed closure closing cls encerramento",
    "recovery": "rec recov recoveries recovered recuperacao recuperado 回收",
    "cost": "costs expense expenses custo custos kosten 費用 费用",
    "fee": "fees",
    "payment": "pmt pymt paid payments repayment repayments pagamento zahlung",
    "drawing": "drawings drawdown draw advance advances disbursement",
    "write off": "wo writeoff written chargeoff charge charged chg chgoff baixa",
    "interest": "int juros zins",
    "currency": "ccy cur moeda wahrung 幣種 币种",
    "current": "curr",
    "collateral": "coll collat security garantia sicherheit",
    "value": "val valuation",
    "days past due": "dpd",
    "past due": "overdue arrears delinquent delinquency delinq dlq late atraso 逾期",
    "days": "dias tage 天數 天数",
    "flag": "flg ind indicator is",
    "year": "yr fy ano jahr 年",
    "month": "mth mes monat",
    "snapshot": "asof snap reporting report observation obs stichtag",
    "obligors": "borrowers customers accounts loans",
    "count": "cnt n",
    "average": "avg mean",
    "rate": "ratio pct",
    "grade": "rating",
    "exposure": "expo exp exposicao",
    "principal": "prin princ",
    "original": "orig origination initial",
}
_NOISE = {"of", "at", "the", "on", "in", "de", "do", "da", "total"}
# Whatever else such a heading says, it is not the figure at default or at the row's date.
_OTHER_FIGURES = {"original", "previous", "prior", "last", "next", "scheduled", "limit", "birth", "max", "min"}

# By column: the phrases that usually mean it, and those that may. The order of words does not matter.
_PHRASES = {
    "facility_id": ("account id, account", "case id, id, exposure id, obligor id, customer id"),
    "portfolio": ("portfolio, carteira", "segment, business line, business unit, book"),
    "product": ("product, product type, product name, account type", "segment, asset type, purpose, portfolio"),
    "default_date": (
        "default date, default month, npl date, npa date, non accrual date",
        "write off date, default, close date",
    ),
    "ead": (
        "ead, exposure default, default balance, default amount, default outstanding",
        "exposure, balance, outstanding, gross loss, principal, write off amount, amount",
    ),
    "status": ("status, account status, workout status, outcome, resolution type", "resolution"),
    "end_date": ("end date, close date, resolution date, resolved date, workout end", "cure date, write off date"),
    "cure_balance": ("cure balance, cure amount", ""),
    "discount_rate": ("discount rate, discount", "eir, effective rate, interest rate, borrower rate, account rate"),
    "currency": ("currency, currency type", ""),
    "grade": ("grade, risk grade, credit grade, internal grade, lgd grade, lgd pool", "score band"),
    "predicted_lgd": ("predicted lgd, model lgd, estimated lgd, expected lgd", ""),
    "collateral_value": ("collateral value, collateral amount, property value", "collateral, appraisal"),
    "collateral": ("collateral type", ""),
    "lgd": ("lgd, realized lgd, realised lgd, observed lgd, actual lgd, average lgd, loss given default", "severity"),
    "recoveries": ("recovery, recovery amount, collected, collections", "proceeds, recovery payment"),
    "costs": ("cost, cost amount, workout cost, legal cost, collection cost, recovery cost, direct cost", "fee"),
    "write_off": ("write off, write off amount", "net loss, loss amount"),
    "recovery_date": ("recovery date", "payment date, sale date, disposition date"),
    "date": (
        "date, posting, posting date, transaction date, value date, payment date, recovery date, cash flow date, "
        "snapshot, snapshot date, snapshot month, snapshot period, as date, month end, period, month, price date",
        "effective date, quarter",
    ),
    "kind": ("transaction type, transaction, cash flow type, flow type, posting type", "type, description"),
    "amount": ("amount, transaction amount, posting amount, cash flow, cash flow amount", "value, payment, recovery"),
    "source": ("source, recovery source", ""),
    "balance": (
        "balance, outstanding, current balance, outstanding balance, outstanding amount, close balance, end balance",
        "principal, exposure",
    ),
    "days_past_due": ("days past due", ""),
    "in_default": ("default flag, default, npl flag, npa flag", "default status"),
    "payment": ("payment, payment amount, payment received, receipts", "recovery, collections"),
    "cost": ("cost, cost amount, workout cost, legal cost, collection cost", "fee"),
    "drawing": ("drawing, drawing amount", "purchases"),
    "interest": ("interest, interest amount, interest accrued", ""),
    "pd": ("pd, probability default", ""),
    "year": ("year, default year, fiscal year", "cohort, period"),
    "obligors": ("obligors, obligors count, obligors id, account count, performing", ""),
    "defaults": ("defaults, default count, defaults count, defaults id", ""),
    "default_rate": ("default rate, odr, dr, default frequency", ""),
    "recovery_rate": ("recovery rate, rr", ""),
    "lgd_std": ("lgd std, lgd sd, lgd stdev", ""),
    "exposure": ("exposure", "balance, outstanding, ead"),
    "maturity": ("maturity years", "maturity, tenor"),
    "series": ("series id, series name, variable", "name, flag"),
    "value": ("value", "level, index"),
    "price": ("price, market price, bid", "quote"),
    "par": ("face value, par value", "nominal"),
    "spread": ("credit spread, cds spread", "oas"),
}

_CODES = {
    "kind": {
        "recovery": "recovery, payment, receipt, proceeds, collateral sale",
        "cost": "cost, legal, legal cost, legal fee, collection cost",
        "drawing": "drawing",
        "ignore": "write off, interest accrual, interest accrued",
    },
    "status": {
        "closed": "close, write off, settled, liquidated, sold",
        "cured": "cured, cure",
        "open": "open, workout, ongoing, collection, unresolved",
    },
}

USUAL, POSSIBLE = 0.9, 0.55
"""The best likeness to a phrase of each sort. Further words in the heading lower it."""

_MEANT = {spelling: word for word, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_KNOWN = {*_MEANT, *_OTHER_FIGURES, *re.findall(r"\w+", " ".join(map(" ".join, _PHRASES.values())))}


def likeness(heading: str, name: str, kind: Kind) -> float:
    """From 0 to `USUAL`, of a heading to one of our columns."""
    # A SAS transport file of version 5 cuts names to eight characters.
    if len(heading) == 8 and len(name) > 8 and name.startswith(heading.lower()) and heading.lower() not in _PHRASES:
        return USUAL
    words, (usual, possible) = _words(heading), _PHRASES.get(name, ("", ""))
    if words & _OTHER_FIGURES or (kind is Kind.AMOUNT and words & {"rate", "count", "id", "date", "flag"}):
        return 0
    phrases = [
        (_words(one), best)
        for text, best in ((f"{name},{usual}", USUAL), (possible, POSSIBLE))
        for one in text.split(",")
    ]
    return max((best * (1 + len(one) / len(words)) / 2 for one, best in phrases if one and one <= words), default=0)


def code_for(value: str, name: str) -> str | None:
    """Which of our words a value of the column `name` may stand for."""
    codes = _CODES[name].items()
    return next((code for code, phrases in codes if _words(value) in map(_words, phrases.split(","))), None)


@cache
def _words(heading: str) -> frozenset[str]:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", heading)).replace("#", " id ")
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=\D)(?=\d)", " ", plain.replace("/", ""))
    pieces = (piece for word in re.findall(r"[^\W_]+", spaced) for piece in _split(key_of(word)) or [word.lower()])
    return frozenset(word for piece in pieces for word in _MEANT.get(piece, piece).split()) - _NOISE


@cache
def _split(word: str) -> tuple[str, ...] | None:
    """A word such as ACCTNO, as the known words that it is made of."""
    if word in _KNOWN:
        return (word,)
    for at in range(min(len(word) - 1, 20), 1, -1):
        if word[:at] in _KNOWN and word[at:] != "n" and len(word) < 64 and (rest := _split(word[at:])):
            return (word[:at], *rest)
    return None
