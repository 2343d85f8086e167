"""Finds installed models and studies through the entry point group `queuesim.plugins`.

Each entry names a module. Its public model classes become available to model files and the command line, and
its `STUDIES`, a dict of name to "module:function", to `replicate`.
"""

from __future__ import annotations

import pkgutil
from functools import cache
from importlib.metadata import entry_points
from types import ModuleType
from typing import Any

from queuesim.basics.checks import choice
from queuesim.modelling.process_model import ProcessModel
from queuesim.replication.study import Study


@cache
def _modules() -> list[ModuleType]:
    return [entry.load() for entry in entry_points(group="queuesim.plugins")]


def models() -> dict[str, Any]:
    """Every installed model class by name."""
    return {
        name: value
        for module in _modules()
        for name, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, ProcessModel) and name in getattr(module, "__all__", [name])
    }


def study_names() -> dict[str, str]:
    """Where each installed study is defined."""
    return {name: place for module in _modules() for name, place in getattr(module, "STUDIES", {}).items()}


def study(name: str) -> Study:
    """The study of this name."""
    return pkgutil.resolve_name(study_names()[choice("the study", name, study_names())])()
