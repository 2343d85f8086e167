"""A Sphinx extension that writes the API reference into `docs/api/` before each build.

The names come from each public module's `__all__`, and from what the calls among them return. A new name therefore
gets its entry by itself. A constant is described by the `#:` comment above it. A method with `:meta private:` in its
docstring is left out, and so are the methods of a base class that has it.
"""

import dataclasses
import enum
import functools
import importlib
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_overloads

from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer
from sphinx.util.inspect import stringify_signature

import queuesim as qs
from queuesim import authoring
from queuesim.basics.description import is_built_in
from queuesim.files.account import Account
from queuesim.results.report import Report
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
RESULTS = (Report, *STORED.values())
RESULTS_MADE_BY_HAND = {qs.Exact, authoring.Chart, authoring.ChartLink, authoring.ChartNode}
MADE_BY_A_RUN = {*RESULTS, qs.Block, qs.System, qs.Visit} - RESULTS_MADE_BY_HAND


def exported(module: str) -> dict[str, Any]:
    """The public names of a module, by their full names."""
    found = importlib.import_module(module)
    return {f"{module}.{name}": getattr(found, name) for name in found.__all__}


def is_private(thing: Any) -> bool:
    return ":meta private:" in (thing.__doc__ or "")


def members(cls: type) -> dict[str, type]:
    """The public methods and properties of a class, each with the class of ours that describes it."""
    kinds = (property, functools.cached_property, classmethod, staticmethod)
    fields = getattr(cls, "__dataclass_fields__", ())  # The default of a field may be a function.
    found: dict[str, type] = {}
    for base in filter(is_built_in, reversed(cls.__mro__)):
        for name, member in vars(base).items():
            is_public = not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, kinds))
            if is_public and name not in fields and (member.__doc__ or name not in found):
                found[name] = base
    return {name: base for name, base in found.items() if not (is_private(base) or is_private(vars(base)[name]))}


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
    if thing in RESULTS:
        return "Results"
    layers = getattr(thing, "__module__", "").split(".")[1:2]
    return next((topic for topic, own in TOPICS.items() if set(layers) & set(own)), "Other names")


@functools.cache
def contents() -> dict[str, dict[str, Any]]:
    """What each page describes, by full name."""
    pages: dict[str, dict[str, Any]] = {title: {} for title in ["Models", "Ready-made models", *TOPICS]}
    for name, thing in exported("queuesim").items():
        pages[topic_of(thing)][name] = thing
    pages |= {title: exported(module) for module, title in MODULES.items()}
    listed = [thing for page in pages.values() for thing in page.values() if inspect.isclass(thing)]
    calls = [*exported("queuesim").values(), *exported("queuesim_models").values(), *RESULTS]
    for cls in {*RESULTS, Account, *(cls for call in calls for cls in returned_by(call))}:
        if cls not in listed and not cls.__name__.startswith("_"):
            pages[topic_of(cls)][f"{cls.__module__}.{cls.__name__}"] = cls
    return {
        title: dict(sorted(page.items(), key=lambda item: item[0].rpartition(".")[2].lower()))
        for title, page in pages.items()
        if page
    }


@functools.cache
def homes() -> dict[type, str]:
    """The full name under which each class has its entry."""
    return {thing: name for page in contents().values() for name, thing in page.items() if inspect.isclass(thing)}


def class_entry(name: str, cls: type) -> str:
    """A class with its methods. Those that another entry describes are links to there."""
    own, inherited = [], []
    for member, definer in sorted(members(cls).items()):
        heirs = [base for base in reversed(cls.__mro__[1:]) if base in homes() and members(base).get(member) is definer]
        if heirs:
            inherited.append(f":py:obj:`~{homes()[heirs[0]]}.{member}`")
        else:
            own.append(member)
    lines = [f".. autoclass:: {name}"]
    if own:
        lines += [f"   :members: {', '.join(own)}", "   :undoc-members:"]
    if inherited:
        lines += ["", f"   It inherits {', '.join(inherited)}."]
    return "\n".join(lines)


def constant_entry(module: str, name: str, value: Any) -> str:
    """A constant or an alias of a type, with the `#:` comment from the module that defines it."""
    lines = [f".. py:data:: {name}", f"   :module: {module}"]
    if isinstance(value, int | float | str) or type(value) is tuple:
        lines.append(f"   :value: {int(value) if isinstance(value, enum.IntEnum) else value!r}")
    lines.append("")
    for source in [source for source in sys.modules if source.startswith("queuesim.")]:
        if vars(sys.modules[source]).get(name) is value:
            comment = ModuleAnalyzer.for_module(source).find_attr_docs().get(("", name), [])
            lines += [f"   {line}" for line in as_restructured_text(comment)]
    return "\n".join(lines)


def entry(name: str, thing: Any) -> str:
    module, _, short = name.rpartition(".")
    if inspect.isclass(thing) and is_built_in(thing):
        return class_entry(name, thing)
    if inspect.isroutine(thing):
        return f".. autofunction:: {name}"
    if inspect.ismodule(thing):
        return f"{short}\n{'-' * len(short)}\n\n.. automodule:: {thing.__name__}\n   :members:\n   :no-index:"
    return constant_entry(module, short, thing)


def page_text(title: str, things: dict[str, Any]) -> str:
    heading = f"{title} (API)"  # A search lists it beside the guide of the same name.
    parts = [f"{heading}\n{'=' * len(heading)}"]
    module = next((module for module, own in MODULES.items() if own == title), None)
    parts.append(f".. automodule:: {module}\n\nImport these from ``{module}``." if module else "")
    parts += [entry(name, thing) for name, thing in sorted(things.items(), key=lambda item: inspect.ismodule(item[1]))]
    return "\n\n".join(parts) + "\n"


def file_name(title: str) -> str:
    return "-".join(re.findall(r"\w+", title.lower()))


def write_pages(app: Sphinx) -> None:
    folder, pages = Path(app.srcdir, "api"), contents()
    folder.mkdir(exist_ok=True)
    for stale in folder.glob("*.rst"):
        stale.unlink()
    for title, things in pages.items():
        (folder / f"{file_name(title)}.rst").write_text(page_text(title, things), encoding="utf-8")


def list_pages(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "api":
        entries = "\n".join(f"{title} <api/{file_name(title)}>" for title in contents())
        source[0] += f"\n```{{toctree}}\n:maxdepth: 2\n:class: api-names\n\n{entries}\n```\n"


def class_signature(app: Sphinx, what: str, name: str, thing: Any, *_: Any) -> tuple[str, None] | None:
    """A class that is never made by hand shows no arguments. One with overloads shows the last of them."""
    if what != "class":
        return None
    if thing in RESULTS_MADE_BY_HAND:
        return f"({', '.join(field.name for field in dataclasses.fields(thing) if field.name[0] != '_')})", None
    is_only_returned = name.rpartition(".")[0] not in ("queuesim", *MODULES) and homes().get(thing) == name
    if thing in MADE_BY_A_RUN or is_only_returned or issubclass(thing, enum.Enum):
        return "", None
    if inspect.isfunction(thing.__init__) and (overloads := get_overloads(thing.__init__)):
        return stringify_signature(inspect.signature(overloads[-1]), show_annotation=False).replace("self, ", ""), None
    return None


def mark_code(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    lines[:] = as_restructured_text(lines)


def as_restructured_text(lines: list[str]) -> list[str]:
    """Docstrings mark code with backticks, as Markdown does. A class's name between them becomes a link."""
    names = [cls.__name__ for cls in homes()]
    links = {cls.__name__: home for cls, home in homes().items() if names.count(cls.__name__) == 1}

    def marked(match: re.Match[str]) -> str:
        code, ending = match.groups()
        if code is None:  # It is reStructuredText already.
            return match[0]
        text = f":py:obj:`~{links[code]}`" if code in links else f":code:`{code}`"
        return rf"{text}\ {ending}" if ending else text

    text = re.sub(r"^( *)```(\w*)\n(.*?)^ *```", code_block, "\n".join(lines), flags=re.DOTALL | re.MULTILINE)
    return re.sub(r"``.+?``|:`[^`]+`|`([^`]+)`(\w?)", marked, text).split("\n")


def code_block(fenced: re.Match[str]) -> str:
    indent, language, code = fenced.groups()
    return f"\n{indent}.. code-block:: {language}\n\n{textwrap.indent(code, '   ')}"


def plain_summary(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Napoleon would take what comes before a colon in a property's first line for its type."""
    if what == "property":
        lines[:0] = ["\\ ", ""]


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_pages)
    app.connect("autodoc-process-signature", class_signature)
    app.connect("autodoc-process-docstring", plain_summary, priority=400)  # before napoleon
    app.connect("autodoc-process-docstring", mark_code, priority=600)  # after it
