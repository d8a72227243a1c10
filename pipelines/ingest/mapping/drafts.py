"""A suggested mapping as text to start from: settings where they can say it, and otherwise a query."""

import json
from collections.abc import Sequence
from pathlib import PurePosixPath

from pipelines.ingest.mapping import vocabulary
from pipelines.ingest.mapping.matching import Basis, Mapping, Match, is_zero
from pipelines.ingest.mapping.samples import Column, Sample
from pipelines.ingest.sources.unused import CODES
from pipelines.settings import Inputs
from warehouse.catalogue import fields
from warehouse.tables import literal, quoted

GAP = "???"
"""It is neither TOML nor SQL, so nothing runs until it is filled in."""

_OUR_WORDS = {"kind": fields.KINDS[:3], "status": fields.STATUS.allowed}
_CONSTANTS = {"product": "'consumer'", "kind": "'recovery'", "series": "'gdp'"}
_LISTED = 6


def needs_a_query(sample: Sample, mapping: Mapping) -> list[str]:
    """The reasons, if there are any."""
    reasons = [] if sample.has_header else ["the table has no header"]
    reasons += [
        f"no column was found for {name}" for name, free in mapping.gaps.items() if not free or name in _CONSTANTS
    ]
    reasons += [
        f"the column for {name} has no heading"
        for name, match in mapping.matches.items()
        if sample.has_header and not match.column.heading
    ]
    return reasons + ["some rows seem to be no defaults"] * bool(_defaults_among(sample, mapping)[0])


def columns_setting(mapping: Mapping) -> list[str]:
    lines = [f"[inputs.columns.{mapping.layout.name}]"]
    for name in mapping.layout.kinds:
        if name in mapping.gaps:
            lines.append(f"{name} = {GAP}  # {_gap(name, mapping)}")
        elif (match := mapping.matches.get(name)) and match.basis is not Basis.NAME:
            line = f"{name} = {_toml(match.column.heading)}  # {match.basis.value}"
            lines.append(line if _is_used(name, match, mapping) else f"# {line}")
    return lines


def codes_settings(sample: Sample, mapping: Mapping, inputs: Inputs) -> list[str]:
    """For the kinds and statuses that are neither ours nor mapped yet."""
    lines, rows = [], _defaults_among(sample, mapping)[1]
    for name, setting in CODES.items():
        if not (match := mapping.matches.get(name)) or not _is_used(name, match, mapping) or not match.column.is_code:
            continue
        known = {*_OUR_WORDS[name], *(code.strip().lower() for code in getattr(inputs, setting))}
        values = filter(None, (match.column.cells[row] for row in rows))
        codes = {value.lower(): value for value in values if value.lower() not in known}
        lines += ["", f"[inputs.{setting}]"] if codes else []
        for value in codes.values():
            meant, allowed = vocabulary.code_for(value, name), [*_OUR_WORDS[name], *["ignore"] * (name == "kind")]
            said = f'"{meant}"  # guess' if meant else f"{GAP}  # gap: one of {', '.join(map(_toml, allowed))}"
            lines.append(f"{_toml(value)} = {said}")
    return lines


def query(sample: Sample, mapping: Mapping) -> list[str]:
    """For a file beside the table's own."""
    lines = ["select"]
    for name in mapping.layout.kinds:
        if name in mapping.gaps:
            lines.append(f"    {GAP} as {name},  -- {_gap(name, mapping, computed=True)}")
        elif match := mapping.matches.get(name):
            line = f"{_sql(match.column)} as {name},  -- {match.basis.value}"
            lines.append(f"    {line}" if _is_used(name, match, mapping) else f"    -- {line}")
    matched = {match.column.name for match in mapping.matches.values()}
    if left := [_sql(one) for one in sample.columns if one.heading and one.name not in matched]:
        lines.append(f"    -- left out: {', '.join(left[:_LISTED])}{', and others' * (len(left) > _LISTED)}")
    lines.append(f"from {_source(sample)}")
    telling, rows = _defaults_among(sample, mapping)
    if telling:
        # This holds for a stored date or number, and for its text in any country's form.
        conditions = " and ".join(f"regexp_matches({_sql(column)}::text, '[1-9]')" for column in telling)
        lines.append(
            f"-- guess: {sample.height - len(rows):,} of these rows have a zero or a blank, and are no defaults"
        )
        lines.append(f"where {conditions}")
    return lines


def _is_used(name: str, match: Match, mapping: Mapping) -> bool:
    """A wrong optional column would change the result without a refusal, so a weak guess at one is a comment."""
    return name in mapping.required or match.basis in (Basis.NAME, Basis.SETTINGS, Basis.HEADING)


def _defaults_among(sample: Sample, mapping: Mapping) -> tuple[list[Column], Sequence[int]]:
    """The columns that only a default fills in, and the rows that do.

    A list of all loans has many rows without a default. A few such rows are faults, which a filter would hide.
    """
    telling, rows = list[Column](), list(range(sample.height))
    for name in ("ead", "default_date") if "default_date" in mapping.required else ():
        if match := mapping.matches.get(name):
            filled = [row for row in rows if not is_zero(match.column.cells[row])]
            if len(rows) - len(filled) > max(1, len(rows) / 5):
                telling, rows = [*telling, match.column], filled
    return telling, rows


def _gap(name: str, mapping: Mapping, *, computed: bool = False) -> str:
    free = [_sql(column) for column in mapping.gaps[name]]
    ways = [f"a constant such as {_CONSTANTS[name]}" if name in _CONSTANTS else "an expression"] * computed
    ways += [f"perhaps {', '.join(free[:_LISTED])}" + ", or another" * (len(free) > _LISTED)] * bool(free)
    need = next(need for need in mapping.layout.required if name in need.split())
    return " ".join(f"gap: {', or '.join(ways)}{f'; the table needs {need}' * (need != name)}".split())


def _source(sample: Sample) -> str:
    part = sample.part
    path = literal("/".join(filter(None, (PurePosixPath(part.place.file_name).name, part.place.part))))
    if sample.has_header:
        return path
    if part.place.part or not part.delimiter:
        return f"{GAP}  -- gap: save {path} as a text file, for read_csv with header = false"
    options = f"header = false, delim = {literal(part.delimiter)}".replace("\t", r"\t")
    return f"read_csv({path}, {options}{f', skip = {sample.first_line - 1}' * (sample.first_line > 1)})"


def _sql(column: Column) -> str:
    return quoted(column.name) if column.heading or " " in column.name else column.name


def _toml(value: str) -> str:
    return json.dumps(value, ensure_ascii=False)
