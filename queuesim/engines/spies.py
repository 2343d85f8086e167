"""Lists that tell when an item comes or goes. They take the place of the lists inside a SimPy resource."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

Notice = Callable[[Any], object]
_RARER_CHANGES = ("insert", "extend", "clear", "appendleft", "popleft", "__delitem__", "__setitem__", "__iadd__")


def spy_on(resource: object, name: str, added: Notice | None, removed: Notice) -> Any:
    """Replace one of a resource's lists by one of the same kind, with the same items, that reports its changes."""
    plain = getattr(resource, name)
    kind: Any = type(plain)
    spy = kind.__new__(_spy_class(kind, added is not None))
    vars(spy).update(getattr(plain, "__dict__", {}))
    kind.extend(spy, plain)
    spy.added, spy.removed = added or (lambda item: None), removed
    for attribute, value in list(vars(resource).items()):
        if value is plain:
            setattr(resource, attribute, spy)  # `queue` is another name for `put_queue`.
    return spy


@functools.cache
def _spy_class(base: Any, reports_additions: bool) -> type:
    base_append, base_pop, base_remove = base.append, base.pop, base.remove

    def append(self: Any, item: object) -> None:
        self.added(item)
        try:
            base_append(self, item)
        except Exception:  # A queue of limited length is full.
            self.removed(item)
            raise

    def pop(self: Any, *index: int) -> object:
        item = base_pop(self, *index)
        self.removed(item)
        return item

    def remove(self: Any, item: object) -> None:
        base_remove(self, item)
        self.removed(item)

    methods: dict[str, object] = {
        name: _comparing(getattr(base, name)) for name in _RARER_CHANGES if hasattr(base, name)
    }
    methods |= {"pop": pop, "remove": remove}
    if reports_additions:
        methods["append"] = append
    return type(base.__name__, (base,), methods)


def _comparing(method: Callable[..., object]) -> Callable[..., object]:
    """Finds out what a method changed by comparing the items before and after."""

    def changed(self: Any, *args: object) -> object:
        before = dict.fromkeys(self)
        answer = method(self, *args)
        after = dict.fromkeys(self)
        for item in before:
            if item not in after:
                self.removed(item)
        for item in after:
            if item not in before:
                self.added(item)
        return answer

    return changed
