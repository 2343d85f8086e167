"""The title of a network that is too large to be written out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

LONGEST_TITLE = 200


def short_title(name: str, parameters: Mapping[str, Any]) -> str:
    """A title that gives the nodes and the classes by their first few names, and leaves out the routes."""
    shown = []
    for key, value in parameters.items():
        if key in ("nodes", "classes") and value:
            names = list(value)
            if len(names) > 5:
                names = [*names[:3], f"... {len(names):,} in all"]
            shown.append(f"{key}={{{', '.join(names)}}}")
        elif key in ("routes", "entry") or len(repr(value)) > 60:
            shown.append(f"{key}=...")
        else:
            shown.append(f"{key}={value!r}")
    return f"{name}({', '.join(shown)})"
