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
        self._name = name

    def __get__(self, resource: object, owner: type | None = None) -> Any:
        if resource is None or self._name not in vars(resource):
            raise AttributeError(f"{type(resource).__name__} has no attribute {self._name!r}")
        return vars(resource)[self._name]

    def __set__(self, resource: object, value: object) -> None:
        resizes = self._name == "servers" and value != vars(resource).get("servers", value)
        if resizes or is_built_in(type(resource)):
            hint = (
                " For a number that changes, give servers=Shifts(...), or have choose_server decline some."
                if resizes
                else ""
            )
            raise FixedError(
                f"{type(resource).__name__} would ignore a new {self._name}: its options are set once.{hint}"
            )
        vars(resource)[self._name] = value
