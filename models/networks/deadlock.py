"""Notices when blocked customers wait for each other in a circle."""

from __future__ import annotations

from typing import TYPE_CHECKING

from queuesim import Deadlock

if TYPE_CHECKING:
    from queuesim_models.networks.site import Site


def check_for_deadlock(start: Site) -> None:
    """Raise `Deadlock` if this node is stuck, and so is every node that it waits for, however indirectly."""
    waits_for: dict[str, list[str]] = {}
    sites = [start]
    for site in sites:  # The list grows as nodes are found.
        if site.name not in waits_for:
            if not site.is_stuck():
                return
            waits_for[site.name] = [place.site.name for place in site.blocked]
            sites += [place.site for place in site.blocked]
    raise Deadlock.among(waits_for, start.env.now)
