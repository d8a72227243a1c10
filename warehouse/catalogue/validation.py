"""Validation: tests of each segment, and the regulatory checklist."""

from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table

VALIDATION = Table(
    "core.validation",
    "Tests and the regulatory checklist, one row per segment and test. Nothing passes by default.",
    (
        *f.SEGMENT,
        Column("test", "VARCHAR", "The test's name, which ends in its subject if it has one.", required=True),
        Column("subject", "VARCHAR", "The grade or method that is tested, if any."),
        Column("value", "DOUBLE", "What was measured; note says what it is."),
        Column("threshold", "DOUBLE", "What it is held against."),
        f.choice(
            "status",
            "The outcome. An open item lacks data, or needs evidence in lgd.toml.",
            ("pass", "warn", "fail", "open"),
        ),
        Column("note", "VARCHAR", "The finding, in a sentence.", required=True),
        f.choice("kind", "A statistical test, or a requirement.", ("test", "checklist")),
        Column("statistic", "DOUBLE", "The statistic behind a p-value."),
        Column("std_error", "DOUBLE", "The standard deviation of a gAUC.", minimum=0),
    ),
    key=(*f.SEGMENT_KEY, "test"),
)

VERDICT = (
    Column(
        "verdict",
        "VARCHAR",
        "fail: the evidence is against the value. open: evidence is missing. warn: the data support it, with a doubt. "
        "pass: they support it. NULL in a run of a release that gave none.",
        allowed=("pass", "warn", "fail", "open"),
    ),
    Column("verdict_reason", "VARCHAR", "The finding that decides the verdict, in words."),
)
VERDICTS = Table(
    "core.verdicts", "What the findings come to, one row per segment.", (*f.SEGMENT, *VERDICT), key=f.SEGMENT_KEY
)
