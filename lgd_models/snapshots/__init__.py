"""Defaults, cures, cash flows and the book, found in monthly or quarterly snapshots of accounts."""

from lgd_models.snapshots._calendar import missing_months
from lgd_models.snapshots._finding import Found, RepeatedRowsError, book, find
from lgd_models.snapshots._spells import RULES, Definition

__all__ = ["RULES", "Definition", "Found", "RepeatedRowsError", "book", "find", "missing_months"]
