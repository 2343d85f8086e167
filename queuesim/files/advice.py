"""Messages name options as Python writes them. This rewrites them for a model file or the command line."""

from __future__ import annotations

import ast
import contextlib
import re
import warnings
from collections.abc import Callable, Collection, Iterator

from queuesim.basics.errors import InputError
from queuesim.files.account import LogWarning

_VALUE = r"""'[^']*'|"[^"]*"|\[[^\]]*\]|\{[^}]*\}|True|False|\d+(?:\.\d+)?"""
Spell = Callable[[str, object], str]


def reworded(message: str, options: Collection[str], spell: Spell) -> str:
    """The message with each option spelt anew. `spell` gets None where the message gives no value."""

    def anew(match: re.Match[str]) -> str:
        try:
            return spell(match[1], ast.literal_eval(match[2]) if match[2] else None)
        except (ValueError, SyntaxError, TypeError):
            return match[0]

    return re.sub(rf"(?<![\w'/-])({'|'.join(options)})=({_VALUE})?", anew, message)


@contextlib.contextmanager
def rewording(reword: Callable[[str], str]) -> Iterator[None]:
    """Reword the errors and the warnings about a log that is read inside."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", LogWarning)
            yield
    except InputError as error:
        raise InputError(reword(str(error))) from None
    for warning in caught:
        warnings.warn(reword(str(warning.message)), warning.category, stacklevel=3)
