"""The manual's walk-through, as a user would follow it."""

import re

import pytest


def test_from_an_export_to_a_result(trial, root):
    page = (root / "docs" / "inputs.md").read_text(encoding="utf-8")
    accounts, postings, settings, *queries = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    trial.configure(settings)
    for name, text in (("accounts.csv", accounts), ("postings.csv", postings)):
        (trial.root / name).write_text(text)
    checked = trial.lgd("check", "accounts.csv", "postings.csv", cwd=trial.root)
    assert checked.returncode == 0, checked.stderr
    assert "postings.csv: 3 row(s) of cash_flows" in checked.stdout
    trial.put("accounts.csv", accounts).put("postings.csv", postings).refresh()
    assert {row[0]: row[-1] for row in trial.rows(queries[0])} == pytest.approx({"00417": 0.5, "00982": 0.2})
    assert len(trial.rows(queries[1])) == 3


def test_every_link_leads_somewhere(root):
    for page in (root / "README.md", *(root / "docs").glob("*.md")):
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
