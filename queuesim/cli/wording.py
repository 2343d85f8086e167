"""The toolkit's messages give advice as Python writes it. This puts that advice in terms of the command line.

Everything that a command says passes through `for_the_shell`, which takes the flags from the command itself.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator, Mapping
from typing import cast

import click

from queuesim.files.advice import reworded
from queuesim.results.report import listed

_PHRASES = {
    r"\b(are|is) in \.(table|nodes|classes)\b": r"\1 in the output of --csv",
    r"\brows in \.windows\b": "rows of the windows",
    r"\buse read_counts with\b": "give",
    r"\buse read_counts\b": "give count=",
    r"\btransient\(\) or simulate\(\)": "simulate(until=, windows=, replications=)",
    r"\bapproximate\(\)": "--approximate",
    r"\bplan_shifts\b": "staff",
    r"\bfind_capacity\b": "size",
    r"\bstarts=(?=[ ,.])": "--every",
    r"\bbetween=\(low, high\)": "--between LOW HIGH",
    r"\bbetween=\(([^,()]+), ([^,()]+)\)": r"--between \1 \2",
    r"\b(at_least|precision)\['(.*?)'\]": r"\1= \2",
    r'\bengine="(\w+)" or "(\w+)"': r'engine="\1" or engine="\2"',
    r"\bor memory=math\.inf": "or --set memory=inf",
    r"\bmath\.inf\b": "inf",
}
_SIMULATE = re.compile(r"\bsimulate\(([^()]*)\)")
_DESCRIPTION = re.compile(r"\b[A-Z]\w*\(\w+=")


def for_the_shell(text: str) -> str:
    """The text with flags for keyword arguments, and commands for methods. The title of a model stays as it is."""
    context = click.get_current_context(silent=True)
    if context is None or not (name := context.find_root().invoked_subcommand):
        return text
    commands = cast("click.Group", context.find_root().command).commands
    own, of_run = _flags(commands[name]), _flags(commands["run"])

    def run_command(call: re.Match[str]) -> str:
        flags = [_with_flags(argument, of_run) for argument in re.split(r", (?=\w+=)", call[1]) if argument]
        if not flags:
            return "queuesim run"
        return listed(flags) if name == "run" else f"queuesim run with {listed(flags)}"

    def anew(prose: str) -> str:
        for pattern, words in _PHRASES.items():
            prose = re.sub(pattern, words, prose)
        return _with_flags(_SIMULATE.sub(run_command, prose), own)

    return "".join(anew(prose) + title for prose, title in _prose_and_titles(text))


def _flags(command: click.Command) -> dict[str, click.Option]:
    return {option.name: option for option in command.params if isinstance(option, click.Option) and option.name}


def _with_flags(text: str, options: Mapping[str, click.Option]) -> str:
    def spell(name: str, value: object) -> str:
        flag = options[name].opts[0]
        if value is None or options[name].is_flag:
            return flag
        if isinstance(value, Mapping):
            value = [f"{key}={'VALUE' if item == [...] else item}" for key, item in value.items()]
        items = value if isinstance(value, list) else [str(value).lower() if isinstance(value, bool) else value]
        return " ".join(f"{flag} {shlex.quote(str(item))}" for item in items)

    return reworded(text, options, spell) if options else text


def _prose_and_titles(text: str) -> Iterator[tuple[str, str]]:
    """The text in pieces: some prose, and then a description such as `Shifts(starts=[0, 8], period=24)`."""
    while found := _DESCRIPTION.search(text):
        depth, end = 1, found.end()
        while depth and end < len(text) and text[end] != "\n":
            depth += {"(": 1, ")": -1}.get(text[end], 0)
            end += 1
        yield text[: found.start()], text[found.start() : end]
        text = text[end:]
    yield text, ""
