"""Realized LGD from workout cash flows (Sanches and Santos 2016, equations 1 and 2; EBA/GL/2017/16)."""

from lgd_models.workout._engine import Workouts, realized_lgd, work_out
from lgd_models.workout._records import InvalidRecordsError, problems

__all__ = ["InvalidRecordsError", "Workouts", "problems", "realized_lgd", "work_out"]
