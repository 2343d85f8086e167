"""Rebuilds the papers' tables. These names are what a study is written with."""

from queuesim.experiments.sensitivity import FORMS, judge_forms, with_form
from queuesim.replication.study import Figure, Finding, Layout, Lookup, Section, Study, all_hold, is_below, published
from queuesim.results.validation import joint_confidence

__all__ = [
    "FORMS",
    "Figure",
    "Finding",
    "Layout",
    "Lookup",
    "Section",
    "Study",
    "all_hold",
    "is_below",
    "joint_confidence",
    "judge_forms",
    "published",
    "with_form",
]
