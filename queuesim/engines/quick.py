"""A shorter way through a plain `simpy.Resource`, which wins back the time that measuring its visits takes.

SimPy passes each request and release down a dozen small methods, for subclasses to override. Where there is no
subclass, the methods here do the same in one step, and everything happens in the same order.
"""

from __future__ import annotations

from collections.abc import Callable
from heapq import heappush
from types import MethodType, TracebackType
from typing import Any

import simpy
from simpy.events import NORMAL, PENDING
from simpy.resources import resource as plain

from queuesim.basics.outcome import INTERRUPTED, SERVED, Outcome
from queuesim.engines.environment import FedEnvironment

_new: Any = object.__new__  # makes an event without the chain of its __init__ methods
_append, _pop, _remove = list.append, list.pop, list.remove


class Request(plain.Request):
    """SimPy's request, with a quicker end to its `with` block."""

    _quick: QuickResource

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if self._value is PENDING:
            self.cancel()
        if kind is not GeneratorExit:
            self._quick.leave(self)


def released_as(request: Any) -> Outcome:
    """A service was cut off if its process lets go on being interrupted, before what it waited for has happened.

    One that slept on a bare event had no end of its own, so the interrupt only woke it.
    """
    process = request.proc
    awaited = getattr(process, "_target", None)
    if awaited is None or awaited.callbacks is None or type(awaited) is simpy.Event:
        return SERVED
    return INTERRUPTED if process is request.env._active_proc else SERVED


def is_plain(resource: Any) -> bool:
    """Whether a resource is SimPy's simplest, with nothing replaced."""
    return (
        type(resource) is simpy.Resource
        and isinstance(resource.users, list)
        and isinstance(resource.put_queue, list)
        and not vars(resource).keys() & {"_do_put", "_do_get", "_trigger_put", "_trigger_get"}
        and isinstance(resource.request, MethodType)
        and isinstance(resource.release, MethodType)
        and (resource.request.__func__, resource.release.__func__) == (plain.Request, plain.Release)
    )


class QuickResource:
    """Takes over a plain resource's `request` and `release`, and logs the visits. `asked` opens a visit's record.

    The resource's lists are changed through `list`'s own methods, so that their spies report only what others do.
    """

    def __init__(self, resource: Any, env: FedEnvironment, asked: Callable[[Any], None]) -> None:
        self._resource, self._env, self._asked = resource, env, asked
        resource.request = self.request
        resource.release = self._own_release = self.release

    def request(self) -> Request:
        """Join the line, and let the first in it start if a server is free."""
        env, resource, asked = self._env, self._resource, self._asked
        request = _new(Request)
        request.env, request.callbacks, request._value = env, [], PENDING
        request.resource, request.proc, request._quick = resource, env._active_proc, self
        asked(request)
        if len(resource.users) >= resource._capacity:
            _append(resource.put_queue, request)
        elif resource.put_queue:
            _append(resource.put_queue, request)
            self._start_first(None)
        else:
            self._start(request)
        return request

    def release(self, request: Any) -> plain.Release:
        """Free a server. As in SimPy, the next in line gets it once this event has had its turn."""
        env, resource = self._env, self._resource
        try:
            _remove(resource.users, request)
            request._visit.end(env._now, released_as(request))
        except (ValueError, AttributeError):  # It is no user, or was made one by hand.
            pass
        release = _new(plain.Release)
        release.env, release.callbacks = env, [self._start_first]
        release._ok, release._value = True, None
        release.resource, release.proc, release.request = resource, env._active_proc, request
        heappush(env._queue, (env._now, NORMAL, next(env._eid), release))
        return release

    def leave(self, request: Any) -> None:
        """The release that ends a `with` block. Nobody can wait for its event, so the last to leave needs none."""
        resource = self._resource
        users = resource.users
        if (
            resource.put_queue
            or len(users) != 1
            or users[0] is not request
            or resource.release is not self._own_release
        ):
            resource.release(request)
        else:
            _pop(users)
            request._visit.end(self._env._now, released_as(request))

    def _start_first(self, _: simpy.Event | None) -> None:
        resource = self._resource
        if resource.put_queue and len(resource.users) < resource._capacity:
            self._start(_pop(resource.put_queue, 0))

    def _start(self, request: Any) -> None:
        env = self._env
        now = request.usage_since = env._now
        _append(self._resource.users, request)
        request._ok, request._value = True, None
        heappush(env._queue, (now, NORMAL, next(env._eid), request))
        request._visit.begin(now)
