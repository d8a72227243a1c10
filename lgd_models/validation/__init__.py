"""Judging a result: the ECB's statistics, and findings on a segment's `downturn.estimate`."""

from lgd_models.validation._back_test import back_test
from lgd_models.validation._checklist import Judgement, checklist
from lgd_models.validation._finding import Finding
from lgd_models.validation._plausibility import plausibility
from lgd_models.validation._predictions import predictions
from lgd_models.validation._review import Verdict, review, verdict
from lgd_models.validation._sensitivity import sensitivities
from lgd_models.validation._statistics import (
    Gauc,
    Stability,
    TTest,
    classes,
    gauc,
    gauc_table,
    loss_shortfall,
    stability,
    t_test,
)

__all__ = [
    "Finding",
    "Gauc",
    "Judgement",
    "Stability",
    "TTest",
    "Verdict",
    "back_test",
    "checklist",
    "classes",
    "gauc",
    "gauc_table",
    "loss_shortfall",
    "plausibility",
    "predictions",
    "review",
    "sensitivities",
    "stability",
    "t_test",
    "verdict",
]
