"""Refuses assignments to a resource that it would accept and then ignore."""

from __future__ import annotations

from typing import Any

from queuesim.basics.description import is_built_in
from queuesim.basics.errors import InputError


class FixedError(InputError, AttributeError):
    """An attribute of a resource cannot change once the resource is made."""


class Fixed:
    """An option that only the constructor takes. A user's own subclass may use the name for its own ends."""

    def __set_name__(self, owner: type, name: str) -> None:
        # It is kept as an ordinary attribute. Reaching into `vars(resource)` would slow down all the others.
        self._name, self._kept_as = name, f"_fixed_{name}"

    def __get__(self, resource: object, owner: type | None = None) -> Any:
        if not hasattr(resource, self._kept_as):
            raise AttributeError(f"{type(resource).__name__} has no attribute {self._name!r}")
        return getattr(resource, self._kept_as)

    def __set__(self, resource: object, value: object) -> None:
        resizes = self._name == "servers" and value != getattr(resource, self._kept_as, value)
        if resizes or is_built_in(type(resource)):
            hint = " For a number that changes, give servers=Shifts(...), or have choose_server decline some."
            raise FixedError(
                f"{type(resource).__name__} would ignore a new {self._name}: its options are set once."
                + (hint if resizes else "")
            )
        setattr(resource, self._kept_as, value)
