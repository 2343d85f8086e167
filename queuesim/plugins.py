"""Finds installed models and studies through the entry point group `queuesim.plugins`.

Each entry names a module. Its public model classes become available to model files and the command line, its
other public descriptions to model files as a `type`, and its `STUDIES`, a dict of name to "module:function", to
`replicate`.
"""

from __future__ import annotations

import pkgutil
from functools import cache
from importlib.metadata import entry_points
from types import ModuleType
from typing import Any

from queuesim.basics.checks import choice
from queuesim.basics.description import Description
from queuesim.modelling.process_model import ProcessModel
from queuesim.replication.study import Study


@cache
def _modules() -> list[ModuleType]:
    return [entry.load() for entry in entry_points(group="queuesim.plugins")]


def _public() -> dict[str, Any]:
    return {
        name: value
        for module in _modules()
        for name, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Description) and name in getattr(module, "__all__", [name])
    }


def models() -> dict[str, Any]:
    """Every installed model class by name."""
    return {name: value for name, value in _public().items() if issubclass(value, ProcessModel)}


@cache
def parts() -> dict[str, Any]:
    """Every other installed description by name, such as a law or a part of a model."""
    return {name: value for name, value in _public().items() if not issubclass(value, ProcessModel)}


def study_names() -> dict[str, str]:
    """Where each installed study is defined."""
    return {name: place for module in _modules() for name, place in getattr(module, "STUDIES", {}).items()}


def study(name: str) -> Study:
    """The study of this name."""
    return pkgutil.resolve_name(study_names()[choice("the study", name, study_names())])()
