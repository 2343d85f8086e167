"""Model files: TOML that names a model and its parameters. Nothing in one is evaluated."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from pathlib import Path

from queuesim import plugins
from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.files.model_tables import BACKSLASH, as_in_a_file, build
from queuesim.files.text import decodings
from queuesim.files.unpacking import read_bytes
from queuesim.modelling.process_model import ProcessModel

FORMAT_VERSION = 1
_MOST_BYTES = 5_000_000


def read_model(path: str | Path) -> ProcessModel:
    """Read a model from a TOML file. Nothing in the file is evaluated.

    Args:
        path: The model file. The paths of any logs in it are relative to this file.

    Returns:
        The model, just as if it had been made in Python.

    Raises:
        InputError: If the file cannot be read, or does not describe a model. The message says where.
    """
    text = next(decodings(read_bytes(path, _MOST_BYTES), path))[0].decode()
    try:
        content = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_hint(text, error)}") from None
    try:
        for key, example in (("format_version", FORMAT_VERSION), ("model", '"MultiServerQueue"')):
            if key not in content:
                plain = [name for name, value in content.items() if not isinstance(value, dict)]
                near = [name for name in plain if checks.suggest(name, [key]).startswith("Did")]
                hint = f" {near[0]!r} may be a misspelling of it." if near else ""
                raise InputError(f"{key} is missing: begin the file with {key} = {example}.{hint}")
        if (version := checks.whole("format_version", content.pop("format_version"), least=1)) > FORMAT_VERSION:
            raise InputError(
                f"format_version is {version}, and this release reads up to {FORMAT_VERSION}. Upgrade queuesim."
            )
        models = plugins.models()
        chosen = models[checks.choice("model", content.pop("model"), models)]
        return chosen(**{key: build(value, (key,), Path(path).parent, chosen) for key, value in content.items()})
    except InputError as error:
        raise InputError(f"{path}: {as_in_a_file(str(error))}") from None


def _hint(text: str, error: Exception) -> str:
    """What is likely to be wrong on the line of the error."""
    place = re.search(r"at line (\d+)", str(error))
    lines = text.rstrip().split("\n")
    line = lines[min(int(place[1]), len(lines)) - 1] if place else lines[-1]
    if re.search(r'"[^"]*\\', line):
        return BACKSLASH
    if odd := re.search("[\u00a0\u200b\u2013\u2018\u2019\u201c-\u201e\u2212\u3000]", line):
        return f"The line has a {unicodedata.name(odd[0]).lower()}. Type it again with plain characters."
    return f"The line is {line[:80]!r}."
