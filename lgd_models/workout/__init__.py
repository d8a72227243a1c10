"""Realized LGD from workout cash flows (Sanches and Santos 2016, equations 1 and 2; EBA/GL/2017/16)."""

from lgd_models.workout._engine import realized_lgd
from lgd_models.workout._records import InvalidRecordsError

__all__ = ["InvalidRecordsError", "realized_lgd"]
