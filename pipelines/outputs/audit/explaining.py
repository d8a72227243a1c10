"""`lgd explain`: where one final value came from."""

import difflib
from itertools import groupby

from pipelines.outputs.audit import differences
from pipelines.outputs.audit.runs import title_of
from pipelines.outputs.terminal import interval, per_cent, print_section, printable
from pipelines.project import Project
from warehouse.catalogue import audit, core, lineage, results
from warehouse.errors import WarehouseError
from warehouse.published import history
from warehouse.published.history import History, Row

_MODEL_OF = {"rosch_scheule_rho_1": "rosch_scheule", "haircut": "rosch_scheule_pit"}


def explain(project: Project, portfolio: str, product: str, name: str) -> None:
    with history.opened(project.warehouse) as record:
        run, key = record.run(name), {"portfolio": portfolio, "product": product}
        final = _result(record, run, (portfolio, product))
        _headline(record, run, final)
        files = {file["file_name"]: file for file in record.kept(audit.RUN_INPUTS, run)}
        if not (segments := record.kept(core.SEGMENTS, run, **key)):
            print(
                "\nThe release that made this run kept only its final values, and not which file served which segment."
            )
            print_section(
                "All files of the run", ["file", "sha256"], ([name, file["sha256"]] for name, file in files.items())
            )
            return
        print(printable(f"Source: {segments[0]['source']}"))
        _derivation(record, run, final, key)
        own = groupby(record.kept(lineage.SEGMENT_FILES, run, **key), lambda row: row["file_name"])
        print_section(
            "Files",
            ["file", "gives", "bytes", "retrieved (UTC)", "sha256", "origin"],
            (_file(files[name], [row["role"] for row in rows]) for name, rows in own),
        )


def _result(record: History, run: Row, key: tuple[str, str]) -> Row:
    finals = differences.finals(record, run)
    if key in finals:
        return finals[key]
    nearest = difflib.get_close_matches(" ".join(key), map(" ".join, finals), n=1, cutoff=0)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    raise WarehouseError(f"Run {run['run_id']} has no segment {' / '.join(key)}.{hint}")


def _headline(record: History, run: Row, final: Row) -> None:
    value = "none" if final["downturn_lgd"] is None else f"{final['downturn_lgd']:.6f} ({final['downturn_lgd']:.2%})"
    labels = [
        final["lgd_basis"],
        f"long-run LGD from {final['long_run_source']}",
        *["SYNTHETIC DATA"] * final["synthetic"],
    ]
    approvals = record.kept(audit.APPROVALS, run)
    lines = [
        f"{final['portfolio']} / {final['product']}: downturn LGD {value}",
        *([f"95% interval, before margins: {ends}"] if (ends := interval(final)) else []),
        *([f"Verdict: {final['verdict']}. {final['verdict_reason']}"] if final["verdict"] else []),
        f"Rule that bound: {final['binding_rule'] or 'none'}",
        f"Method: {final['method'] or 'none'}, under the {final['regime']} regime of edition {final['edition']}",
        f"Basis: {', '.join(labels)}",
        f"Run: {title_of(run)}",
        f"Code: release {run['package_version']}" + (f", {run['code_version'][:12]}" if run["code_version"] else ""),
        *(f"Approved by {one['approved_by']} at {one['approved_at']:%Y-%m-%d %H:%M:%S} UTC" for one in approvals),
        *(f"{title}: {final[name]}" for title, name in (("Note", "note"), ("Warnings", "warnings")) if final[name]),
    ]
    print("\n".join(printable(line).replace("\n", "\\n") for line in lines))


def _derivation(record: History, run: Row, final: Row, key: dict[str, str]) -> None:
    method = final["method"]
    print_section(
        "Steps",
        ["rule", "change", "LGD", "note"],
        (
            [row["rule"], f"{row['change']:+.2%}", per_cent(row["lgd"]), row["note"] or ""]
            for row in record.kept(results.DOWNTURN_STEPS, run, **key)
        ),
    )
    print_section(
        "Grades",
        ["grade", "defaults", "long-run LGD", "downturn LGD", "interval", "set by", "frye", "note"],
        (
            [
                row["grade"] or "none",
                f"{row['defaults']:,}",
                per_cent(row["long_run_lgd"]),
                per_cent(row["downturn_lgd"]),
                interval(row) or "",
                row["binding_rule"],
                "" if row["frye_lgd"] is None else f"{row['frye_lgd']:.1%} ({interval(row, 'frye_')})",
                row["note"] or "",
            ]
            for row in record.kept(results.GRADES, run, **key)
        ),
    )
    model = _MODEL_OF.get(method, method)
    print_section(
        f"Parameters of {model}",
        ["parameter", "estimate", "std_error", "driver", "years fitted"],
        (
            [
                row["parameter"],
                _number(row["estimate"]),
                _number(row["std_error"]),
                row["driver"] or "",
                str(row["years"]),
            ]
            for row in record.kept(results.MODEL_PARAMETERS, run, **key, model=model)
            if row["estimate"] is not None
        ),
    )
    periods = record.kept(results.DOWNTURN_PERIODS, run, **key, used=True) if method == "observed" else []
    print_section(
        "Downturn periods",
        ["rule", "from", "to", "note"],
        ([row["method"], str(row["start_date"]), str(row["end_date"]), row["note"] or ""] for row in periods),
    )
    print_section(
        "Years (a part year enters the long-run LGD, but no fit)",
        ["year", "defaults", "default rate", "LGD", "note"],
        (
            [
                f"{row['year']}{', part' * row['part_year']}",
                "" if row["defaults"] is None else f"{row['defaults']:,}",
                per_cent(row["default_rate"]),
                per_cent(row["lgd"]),
                row["note"] or "",
            ]
            for row in record.kept(core.ANNUAL_HISTORY, run, **key)
        ),
    )


def _file(file: Row, roles: list[str]) -> list[str]:
    gives = ", ".join(roles) + " (synthetic)" * file["synthetic"]
    retrieved = f"{file['retrieved_at']:%Y-%m-%d %H:%M}"
    return [file["file_name"], gives, f"{file['size_bytes']:,}", retrieved, file["sha256"], file["origin"]]


def _number(value: float | None) -> str:
    return "NULL" if value is None else f"{value:.6g}"
