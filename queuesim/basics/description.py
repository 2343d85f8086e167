"""Immutable objects that are defined by their parameters: distributions, arrivals and models."""

from __future__ import annotations

import functools
import inspect
import reprlib
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self, dataclass_transform

import numpy as np

from queuesim.basics.checks import suggest
from queuesim.basics.errors import InputError
from queuesim.basics.habits import brief, by_keyword, keyword_hint

_REQUIRED = inspect.Parameter.empty


@functools.lru_cache(maxsize=1024)
def annotations_of(cls: type) -> dict[str, str]:
    """The parameters of a class, which are its annotated attributes, with their annotations as text."""
    return {
        name: annotation.__name__ if type(annotation) in (type, _Freezing) else str(annotation)
        for base in reversed(cls.__mro__)
        for name, annotation in inspect.get_annotations(base).items()
        if not name.startswith("_") and "ClassVar" not in str(annotation) and not _is_a_method(cls, name)
    }


def _is_a_method(cls: type, name: str) -> bool:
    """Whether a subclass has a method under one of the everyday names that its parent leaves to it."""
    return name in getattr(cls, "_yielded", ()) and hasattr(inspect.getattr_static(cls, name, None), "__get__")


def declared(cls: type) -> dict[str, Any]:
    """The parameters of a class with their defaults. A method of queuesim's that has the same name is no default."""
    defaults = {name: getattr(cls, name, _REQUIRED) for name in annotations_of(cls)}
    return {name: _REQUIRED if inspect.isfunction(v) and is_built_in(v) else v for name, v in defaults.items()}


class FrozenDict(dict[Any, Any]):
    """A dict that is a parameter. Other values were worked out from it, so it must not change."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise InputError("this dict is part of an immutable description: pass a changed copy to .replace(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[Any, Any]]]:
        return FrozenDict, (dict(self),)


def frozen(value: Any) -> Any:
    """A dict as one that cannot change, and anything else as it is."""
    return FrozenDict(value) if isinstance(value, dict) else value


class _Freezing(type):
    """Checks and freezes an object once its `__init__` has run, even a subclass's own."""

    if not TYPE_CHECKING:  # Type checkers take the constructor from the fields instead.

        def __call__(cls, *args: Any, **kwargs: Any) -> Any:
            made = super().__call__(*args, **kwargs)
            made.check()
            for name in cls._tables:
                if isinstance(table := getattr(made, name), dict):
                    setattr(made, name, FrozenDict(table))
            names = list(inspect.signature(cls).parameters) if args else []
            made._arguments = {**dict(zip(names, args)), **kwargs}
            object.__setattr__(made, "__dict__", dict(vars(made)))  # Python reads attributes from a copy faster.
            made._made()
            return made

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        if cls.__init__ is not Description.__init__:
            own = inspect.signature(cls.__init__)
            return own.replace(parameters=list(own.parameters.values())[1:])
        kinds = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY
        return inspect.Signature(
            [
                inspect.Parameter(name, kinds[index >= cls._positional], default=default)
                for index, (name, default) in enumerate(declared(cls).items())
            ]
        )


@dataclass_transform(kw_only_default=True, eq_default=False)
class Description(metaclass=_Freezing):
    """An immutable object whose annotated class attributes are its keyword arguments.

    In a class that is defined with `kw_only=False`, the first of them may also be given by position.
    """

    _positional: ClassVar[int] = 0
    _tables: ClassVar[tuple[str, ...]] = ()  # the parameters that are dicts, which are frozen too
    _yielded: ClassVar[tuple[str, ...]] = ()  # the parameters whose names a subclass may use for its own ends
    _arguments: dict[str, Any]

    def __init_subclass__(cls, kw_only: bool = True) -> None:
        super().__init_subclass__()
        if not kw_only:
            cls._positional = 1

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        title, parameters = type(self).__name__, declared(type(self))
        if len(args) > self._positional:
            more = ", ..." if kwargs else ""
            calls = [f"{title}({by_keyword(form, args)}{more})" for form in self._forms() if len(form) >= len(args)]
            wanted = ", ".join(f"{name}=" for name in list(parameters)[self._positional :])
            advice = f"write {' or '.join(dict.fromkeys(calls))}" if calls else wanted
            raise InputError(f"{title} takes these arguments by keyword only: {advice}")
        for name, value in zip(parameters, args):
            if name in kwargs:
                raise InputError(f"{title} got {name} twice")
            kwargs[name] = value
        if unknown := [name for name in kwargs if name not in parameters]:
            hints = dict.fromkeys(keyword_hint(name, kwargs[name], parameters) for name in unknown)
            raise InputError(f"{title} has no parameter {' or '.join(map(repr, unknown))}. {' '.join(hints)}")
        for name, value in (parameters | kwargs).items():
            if value is _REQUIRED:
                raise InputError(f"{title} is missing its parameter {name!r}")
            setattr(self, name, value)

    @classmethod
    def _forms(cls) -> list[list[str]]:
        """The sets of parameters that may be given together."""
        return [list(declared(cls))]

    def check(self) -> None:
        """Check the parameters and put them in standard form. Attributes can still be set here."""

    def _made(self) -> None:
        """Called once the object is complete and frozen."""

    @property
    def parameters(self) -> dict[str, Any]:
        """The arguments that this object was made with, in their standard form."""
        own = annotations_of(type(self))
        given = {name: getattr(self, name) if name in own else v for name, v in self._arguments.items()}
        return {name: dict(value) if isinstance(value, FrozenDict) else value for name, value in given.items()}

    def replace(self, **changes: Any) -> Self:
        """Make a copy with some parameters changed. The original stays as it is.

        Args:
            **changes: The new values. A path reaches inside a parameter, as `arrivals__rate=2` and
                `nodes__doctor__servers=3` do. In a dict of changes, it may be written with dots.

        Returns:
            The changed copy, which has been checked as a new one would be.
        """
        direct: dict[str, Any] = {}
        nested: dict[str, dict[str, Any]] = {}
        for path, value in changes.items():
            name, _, rest = dotted(path).partition(".")
            if rest:
                nested.setdefault(name, {})[rest] = value
            else:
                direct[name] = value
            is_unknown = name not in changes and not hasattr(self, name) if rest else not self._takes(name)
            if is_unknown:
                raise InputError(f"{type(self).__name__} has no parameter {name!r}. {self._way_to(path, value)}")
        for name, inner in nested.items():
            direct[name] = _replace_inside(name, direct.get(name, getattr(self, name, None)), inner)
        return type(self)(**(self._kept(direct) | direct))

    def _takes(self, name: str) -> bool:
        """Whether this may be an argument. A subclass's own constructor decides that for itself."""
        return type(self).__init__ is not Description.__init__ or name in annotations_of(type(self))

    def _way_to(self, path: str, value: object) -> str:
        """A sentence with the whole paths that end as this one does, or else with the nearest parameters."""
        whole = [full for full in parts(self) if dotted(full).endswith(f".{dotted(path)}")][:3]
        if not whole:
            return keyword_hint(dotted(path).partition(".")[0], value, declared(type(self)))
        keywords = [full.replace(".", "__") for full in whole]
        calls = (f"{k}={brief(value)}" if k.isidentifier() else f"**{{{k!r}: {brief(value)}}}" for k in keywords)
        return f"Give its whole path, as in {' or '.join(f'replace({call})' for call in calls)}."

    def _kept(self, changes: dict[str, Any]) -> dict[str, Any]:
        """The arguments that a copy with these changes keeps."""
        return self.parameters if type(self).__init__ is Description.__init__ else self._arguments

    if not TYPE_CHECKING:  # With it, they would accept an assignment to any name.

        def __setattr__(self, name: str, value: Any) -> None:
            if "_arguments" in self.__dict__:
                raise AttributeError(
                    f"{type(self).__name__} is immutable: use .replace({name}=...) for a changed copy, "
                    "and system.state for what changes during a run"
                )
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={_short(value)}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({shown})"

    def _identity(self) -> Any:
        return type(self), hashable(self._arguments | {n: getattr(self, n) for n in declared(type(self))})

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Description) and self._identity() == other._identity())

    def __hash__(self) -> int:
        return hash(self._identity())


def _replace_inside(name: str, part: Any, changes: dict[str, Any]) -> Any:
    """Apply changes inside a description, or inside the items of a list or dict of them."""
    if isinstance(part, Description):
        return part.replace(**changes)
    if not isinstance(part, dict | list | tuple):
        raise InputError(f"{name} is {part!r}, which has no parameter {next(iter(changes))!r}")
    items = dict(part) if isinstance(part, dict) else {str(i): item for i, item in enumerate(part)}
    for path, value in changes.items():
        key, rest = _item_at(name, items, path)
        items[key] = _replace_inside(f"{name}.{key}", items[key], {rest: value}) if rest else value
    return items if isinstance(part, dict) else list(items.values())


def _item_at(name: str, items: dict[Any, Any], path: str) -> tuple[str, str]:
    """The key with which a path begins, and the rest of it. A key may itself hold dots or double underscores."""
    own = {key: dotted(key) for key in items if isinstance(key, str)}
    found = [(key, path[len(word) + 1 :]) for key, word in own.items() if f"{path}.".startswith(f"{word}.")]
    if len(found) > 1:
        found = [(key, rest) for key, rest in found if not rest or rest in map(dotted, parts(items[key]))] or found[:1]
    if len(found) > 1:
        raise InputError(f"{name}.{path} could be in {' or '.join(repr(key) for key, _ in found)}: rename one of them")
    if not found:
        key = path.partition(".")[0]
        raise InputError(f"{name} has no item {key!r}. {suggest(key, map(str, items))}")
    return found[0]


def dotted(path: str) -> str:
    """A path with dots for its double underscores."""
    return path.replace("__", ".")


def hashable(value: Any) -> Any:
    """An equivalent of a parameter's value that can be compared and hashed."""
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, dict):
        return frozenset((key, hashable(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(hashable, value))
    return frozenset(value) if isinstance(value, set) else value


def _short(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return reprlib.repr(value[:7].tolist())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_short, value[:6]))}{', ...' if len(value) > 6 else ''}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value.__name__ if inspect.isfunction(value) else repr(value)


def parts(value: Any, prefix: str = "") -> dict[str, Any]:
    """Every parameter inside a description, at any depth, by its dotted path."""
    inside: dict[Any, Any] = {}
    if isinstance(value, Description):
        inside = {name: getattr(value, name) for name in declared(type(value))} | value.parameters
    elif isinstance(value, dict | list | tuple):
        inside = dict(value) if isinstance(value, dict) else dict(enumerate(value))
    found = {f"{prefix}{name}": part for name, part in inside.items()}
    for path, part in list(found.items()):
        found |= parts(part, f"{path}.")
    return found


def is_built_in(code: Any) -> bool:
    """Whether a class or function comes with queuesim."""
    return str(getattr(code, "__module__", "")).partition(".")[0] in ("queuesim", "queuesim_models")
