"""Saved results: strict JSON with a format version, written atomically."""

from __future__ import annotations

import dataclasses
import json
import math
import os
import secrets
from pathlib import Path
from typing import Any

import numpy as np

from queuesim.basics.errors import InputError
from queuesim.basics.records import structured
from queuesim.basics.version import __version__
from queuesim.results.estimate import Estimate, ScaledEstimate

FORMAT_VERSION = 2
STORED: dict[str, Any] = {"Estimate": Estimate, "ScaledEstimate": ScaledEstimate}
_NOT_FINITE = {"NaN": math.nan, "Infinity": math.inf, "-Infinity": -math.inf}


def write_atomically(path: str | Path, text: str) -> None:
    """Write a file so that a reader, or a crash, finds either all of the old text or all of the new."""
    target = Path(os.path.expanduser(path))
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("w", encoding="utf-8", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None


def encode(value: Any) -> Any:
    """`value` in terms of JSON. Numbers that JSON lacks become "NaN", "Infinity" and "-Infinity"."""
    if dataclasses.is_dataclass(value):
        fields = (field.name for field in dataclasses.fields(value) if not field.name.startswith("_"))
        return {"object": type(value).__name__} | {name: encode(getattr(value, name)) for name in fields}
    if isinstance(value, np.ndarray) and value.dtype.names:
        columns = {name: {"type": value[name].dtype.str, "values": encode(value[name])} for name in value.dtype.names}
        return {"object": "Records", "columns": columns}
    if isinstance(value, np.ndarray | np.generic):
        return encode(value.tolist())
    if isinstance(value, dict):
        return {str(key): encode(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    return value


def decode(value: Any) -> Any:
    """The inverse of `encode`."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return _NOT_FINITE.get(value, value) if isinstance(value, str) else value
    fields = {key: decode(item) for key, item in value.items()}
    kind = str(fields.get("object"))
    if kind == "Records":
        return structured({name: np.array(c["values"], c["type"]) for name, c in fields["columns"].items()})
    is_solved = kind in ("Exact", "NetworkExact", "Approximation")
    numbers = fields if kind == "Estimate" else fields.get("measures", {}) if is_solved else {}
    for name, number in numbers.items():
        if name not in ("object", "caution") and not isinstance(number, int | float):
            raise ValueError(f"{name} is {number!r}, not a number")
    return STORED[fields.pop("object")](**fields) if kind in STORED else fields


def document(value: Any) -> dict[str, Any]:
    """A result with the versions that a later release needs in order to read it."""
    return {"format_version": FORMAT_VERSION, "queuesim_version": __version__} | encode(value)


def load(path: str | Path) -> Any:
    """Open a saved result, whichever release wrote it.

    Args:
        path: A file that a result's `save` or `to_json` wrote, or the output of a command with `--json`.

    Returns:
        A result of the kind that was saved, such as a `Result`, an `Exact` or a `Sweep`.

    Raises:
        InputError: If the file cannot be read, is damaged, or comes from a later format.
    """
    try:
        content = json.loads(Path(os.path.expanduser(path)).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}") from None
    if not isinstance(content, dict) or not isinstance(version := content.pop("format_version", None), int | float):
        raise InputError(f"{path} is not a queuesim result: it has no format_version")
    writer = content.pop("queuesim_version", "unknown")
    content.pop("derived", None)  # written for other programs, and worked out again here
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version} from queuesim {writer}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade queuesim to open it."
        )
    try:
        if content["object"] not in STORED:
            raise KeyError(content["object"])
        return decode(content)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {type(error).__name__}: {error}") from None
