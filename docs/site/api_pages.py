"""A Sphinx extension that writes the API reference into `docs/api/` before each build.

The names come from each public module's `__all__`, and from what the calls among them return. A new name therefore
gets its entry by itself.
"""

import functools
import importlib
import inspect
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from queuesim.basics.description import is_built_in
from queuesim.results.storage import STORED

# The names of `queuesim` itself are divided by the layer that defines them. Any other layer goes under "Other names".
TOPICS = {
    "Models": ("modelling", "engines"),
    "Inputs": ("inputs",),
    "Experiments": ("experiments", "replication", "numerics"),
    "Results": ("results",),
    "Resources": ("resources",),
    "Monitors": ("monitors",),
    "Reading files": ("files",),
    "Errors": (),
    "Other names": (),
}
MODULES = {
    "queuesim_models": "Ready-made models",
    "queuesim.plots": "Plots",
    "queuesim.authoring": "For authors: parts of a model",
    "queuesim.numerics": "For authors: solvers",
    "queuesim.kernels": "For authors: kernels",
    "queuesim.replication": "For authors: studies",
}


def exported(module: str) -> dict[str, Any]:
    """The public names of a module, by their full names."""
    found = importlib.import_module(module)
    return {f"{module}.{name}": getattr(found, name) for name in sorted(found.__all__, key=str.lower)}


def members(cls: type) -> dict[str, type]:
    """The public methods and properties of a class, each with the class of ours that defines it."""
    kinds = (property, functools.cached_property, classmethod, staticmethod)
    return {
        name: base
        for base in reversed(cls.__mro__)
        for name, member in vars(base).items()
        if is_built_in(base) and not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, kinds))
    }


def returned_by(thing: Any) -> Iterator[type]:
    """Our classes that a function, or a method or property of a class, is declared to return."""
    for part in [getattr(thing, name) for name in members(thing)] if inspect.isclass(thing) else [thing]:
        if inspect.isfunction(function := getattr(part, "fget", None) or getattr(part, "func", part)):
            for word in re.findall(r"\w+", str(function.__annotations__.get("return"))):
                if inspect.isclass(found := function.__globals__.get(word)) and is_built_in(found):
                    yield found


def topic_of(thing: Any) -> str:
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return "Errors"
    layers = getattr(thing, "__module__", "").split(".")[1:2]
    return next((topic for topic, own in TOPICS.items() if set(layers) & set(own)), "Other names")


def contents() -> dict[str, dict[str, Any]]:
    """What each page describes, by full name."""
    pages: dict[str, dict[str, Any]] = {title: {} for title in ["Models", "Ready-made models", *TOPICS]}
    for name, thing in exported("queuesim").items():
        pages[topic_of(thing)][name] = thing
    pages |= {title: exported(module) for module, title in MODULES.items()}
    listed = [thing for page in pages.values() for thing in page.values() if inspect.isclass(thing)]
    calls = [*exported("queuesim").values(), *exported("queuesim_models").values(), *STORED.values()]
    for cls in sorted({*STORED.values(), *(cls for call in calls for cls in returned_by(call))}, key=repr):
        if cls not in listed and not cls.__name__.startswith("_"):
            pages["Results"][f"{cls.__module__}.{cls.__name__}"] = cls
    pages["Results"] = dict(sorted(pages["Results"].items(), key=lambda item: item[1].__name__))
    return {title: page for title, page in pages.items() if page}


def class_entry(name: str, cls: type, homes: dict[type, str]) -> str:
    """A class with its methods. Those that another entry describes are links to there."""
    own, inherited = [], defaultdict(list)
    for member, definer in members(cls).items():
        heirs = [base for base in reversed(cls.__mro__[1:]) if base in homes and members(base).get(member) is definer]
        if heirs:
            inherited[homes[heirs[0]]].append(f":py:obj:`~{homes[heirs[0]]}.{member}`")
        else:
            own.append(member)
    lines = [f".. autoclass:: {name}"]
    if own:
        lines += [f"   :members: {', '.join(own)}", "   :undoc-members:"]
    lines.append("")
    for home, links in inherited.items():
        lines += [f"   From :py:class:`~{home}` it has {', '.join(sorted(links))}.", ""]
    return "\n".join(lines)


def entry(name: str, thing: Any, homes: dict[type, str]) -> str:
    module, _, short = name.rpartition(".")
    if inspect.isclass(thing) and is_built_in(thing):
        return class_entry(name, thing, homes)
    if inspect.isroutine(thing):
        return f".. autofunction:: {name}"
    if inspect.ismodule(thing):
        return f".. automodule:: {thing.__name__}\n   :members:\n   :no-index:"
    is_plain = isinstance(thing, int | float | str) or (isinstance(thing, tuple) and len(repr(thing)) < 100)
    return f".. py:data:: {short}\n   :module: {module}\n" + (f"   :value: {thing!r}" if is_plain else "")


def page_text(title: str, things: dict[str, Any], homes: dict[type, str]) -> str:
    parts = [f"{title}\n{'=' * len(title)}"]
    module = next((module for module, own in MODULES.items() if own == title), None)
    parts.append(f".. automodule:: {module}\n\nImport these from ``{module}``." if module else "")
    for name, thing in things.items():
        parts += [f".. rubric:: The module ``{name}``"] if inspect.ismodule(thing) else []
        parts.append(entry(name, thing, homes))
    return "\n\n".join(parts) + "\n"


def file_name(title: str) -> str:
    return "-".join(re.findall(r"\w+", title.lower()))


def write_pages(app: Sphinx) -> None:
    folder, pages = Path(app.srcdir, "api"), contents()
    homes = {thing: name for page in pages.values() for name, thing in page.items() if inspect.isclass(thing)}
    folder.mkdir(exist_ok=True)
    for stale in folder.glob("*.rst"):
        stale.unlink()
    for title, things in pages.items():
        (folder / f"{file_name(title)}.rst").write_text(page_text(title, things, homes), encoding="utf-8")


def list_pages(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "api":
        entries = "\n".join(f"api/{file_name(title)}" for title in contents())
        source[0] += f"\n```{{toctree}}\n:maxdepth: 2\n:class: api-names\n\n{entries}\n```\n"


def mark_code(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Docstrings mark code with single backticks, as Markdown does. reStructuredText wants double ones."""
    lines[:] = re.sub(r"``.+?``|:`[^`]+`|`([^`]+)`(\w?)", _literal, "\n".join(lines)).split("\n")


def _literal(match: re.Match[str]) -> str:
    if match[1] is None:  # It is reStructuredText already.
        return match[0]
    return f"``{match[1]}``" + (rf"\ {match[2]}" if match[2] else "")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_pages)
    app.connect("autodoc-process-docstring", mark_code, priority=400)  # before napoleon adds markup of its own
