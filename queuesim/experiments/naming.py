"""Short names for two models that are compared, from what differs between them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from queuesim.basics.errors import InputError

_OTHER_COLUMNS = ("measure", "difference", "low", "high", "lower", "caution")
_LONGEST = 44


def checked_names(names: object) -> list[str]:
    """Two names that can head the columns of a comparison."""
    given = list(names) if isinstance(names, list | tuple) else []
    if len(given) != 2 or not all(isinstance(name, str) and name.strip() for name in given) or given[0] == given[1]:
        raise InputError(f"names must be two different texts, such as ('today', 'planned'), not {names!r}")
    if taken := [name for name in given if name in _OTHER_COLUMNS]:
        raise InputError(f"names cannot have {taken[0]!r}, which is another column of the table. Add a word to it.")
    return given


def names_for(one: dict[str, Any], other: dict[str, Any]) -> list[str]:
    """The classes of two described models, or else as many of their changed parameters as fit."""
    if one["type"] != other["type"]:
        return [one["type"], other["type"]]
    changes = list(differences(one, other))
    if not changes:
        return ["first", "second"]
    for count in range(min(len(changes), 3), 0, -1):
        rest = ", ..." if count < len(changes) else ""
        names = [", ".join(_setting(change[0], change[side]) for change in changes[:count]) + rest for side in (1, 2)]
        if max(map(len, names)) <= _LONGEST and names[0] != names[1]:
            return names
    parameter = changes[0][0].partition(".")[0]
    return [f"first {parameter}", f"second {parameter}"]


def differences(one: Any, other: Any, path: str = "") -> Iterator[tuple[str, Any, Any]]:
    """The dotted path of each parameter that differs, with its two values. One that a model lacks is None."""
    if _have_the_same_parts(one, other):
        one, other = (part if isinstance(part, dict) else dict(enumerate(part)) for part in (one, other))
        for key in one | other:
            yield from differences(one.get(key), other.get(key), f"{path}.{key}" if path else str(key))
    elif one != other:
        yield path, _brief(one), _brief(other)


def _have_the_same_parts(one: Any, other: Any) -> bool:
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other)
    if not (isinstance(one, dict) and isinstance(other, dict)) or one.get("type") != other.get("type"):
        return False
    # A law may have a rate in one, and a mean in the other.
    return one.keys() <= other.keys() or other.keys() <= one.keys()


def _brief(value: Any) -> str | None:
    """A described value much as it was written."""
    if isinstance(value, dict):
        inside = ", ".join(f"{key}={_brief(part)}" for key, part in value.items() if key != "type")
        return f"{value.get('type', '')}({inside})"
    if isinstance(value, list):
        return f"[{', '.join(str(_brief(item)) for item in value)}]"
    return None if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def _setting(path: str, value: str | None) -> str:
    if value is None:
        return f"no {path}"
    whole = f"{path}={value}"
    return whole if len(whole) <= _LONGEST else whole.partition("(")[0]
