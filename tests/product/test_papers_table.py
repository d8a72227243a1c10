"""The tables in docs/methods.md that lead from each section of the four papers to its modules and views."""

import importlib.util
import re

import pytest

from warehouse.catalogue import marts

# The papers' own section numbers. The RMA's sections have only titles.
SECTIONS = {
    "Rösch and Scheule (2008)": "1 2.1 2.2 2.3 2.4 3.1 3.2 3.3 4",
    "Sanches and Santos (2016)": "1 2 2.1 2.2 2.3 3 3.1 3.2 3.3 3.4 4 4.1 4.2 5 5.1 5.2 6",
    "Ren et al. (2006)": "1 2.1 2.2 2.3 3.1 3.2 3.3 3.4 4.1 4.2 4.3 5",
    "RMA (2005)": "Introduction Problems Appendix",
}


@pytest.fixture(scope="module")
def tables(root):
    """By paper, the cells of each row: section, what is built, modules and views."""
    page = (root / "docs" / "methods.md").read_text(encoding="utf-8")
    chapter = page.split("\n## From the papers to the code\n")[1].split("\n## ")[0]
    papers = re.findall(r"\| section of (.+?) \|.*\n.*\n((?:\|.*\n)+)", chapter)
    return {
        paper: [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows.splitlines()] for paper, rows in papers
    }


def named(tables, column):
    return {name for rows in tables.values() for row in rows for name in re.findall(r"`([^`]+)`", row[column])}


def test_every_section_has_a_row(tables):
    found = {paper: {row[0].split()[0].rstrip(",") for row in rows} for paper, rows in tables.items()}
    assert found == {paper: set(sections.split()) for paper, sections in SECTIONS.items()}


def test_every_module_exists(tables):
    modules = named(tables, 2)
    assert modules
    assert [name for name in modules if not importlib.util.find_spec(f"lgd_models.{name}")] == []


def test_every_view_exists(tables):
    views = named(tables, 3)
    assert views
    assert views - {view.name for view in marts.VIEWS} == set()


def test_a_row_without_code_says_so(tables):
    for section, built, modules, views in (row for rows in tables.values() for row in rows):
        assert bool(modules or views) != built.startswith(("Nothing to implement", "Not implemented")), section
