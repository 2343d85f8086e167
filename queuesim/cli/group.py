"""What holds for every command: its errors name its flags, and an option that is given twice is noticed."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import click

from queuesim.basics.errors import QueuesimError
from queuesim.basics.habits import by_word
from queuesim.cli.output import say
from queuesim.cli.wording import for_the_shell

# What people type out of habit, and the command or the flags to use in its place.
_COMMANDS = by_word({"simulate sim": "run", "exact": "solve", "check": "validate", "find_capacity capacity": "size"})
_FLAGS = by_word(
    {
        "--lambda --lam --rate": "--arrival-rate",
        "--arrival-mean --interarrival": "--arrival-rate, which is one over the mean gap",
        "--mu": "--service-rate",
        "--service-time": "--service-mean",
        "--servers": "--set servers=3, or write their number in the Kendall string, as in M/M/3",
        "--capacity --queue-size": "--waiting-room, which does not count those in service",
        "--patience --patience-mean": """--set 'patience={ type = "Exponential", mean = 2 }' for a mean of 2""",
        "--time --duration": "--until",
        "--runs": "--replications",
    }
)


class Watchful(click.Command):
    """A command that notices an option with one value that is given two. The last counts, so that it can override."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        single = {
            option.name: option
            for option in self.params
            if isinstance(option, click.Option) and not (option.multiple or option.is_flag)
        }
        # The parser lists an option once for each time that it is given.
        try:
            given, _, order = self.make_parser(ctx).parse_args(list(args))
        except click.NoSuchOption as error:
            advice = _FLAGS.get(error.option_name, "")
            if not any(re.match(rf"{option.opts[0]}\b", advice) for option in self.params):
                raise
            raise click.UsageError(f"No such option {error.option_name!r}. Give {advice}.", ctx) from None
        for name, count in Counter(option.name for option in order if option.name in single).items():
            if count > 1 and name:
                flag, last = single[name].opts[0], given[name]
                shown = last if isinstance(last, str) else " ".join(last)
                say(f"Warning: {flag} is given {count} times, and only the last counts: {shown}", err=True)
        return super().parse_args(ctx, args)


class Commands(click.Group):
    """A group whose commands are `Watchful`, and whose errors give advice in their own flags."""

    command_class = Watchful

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] in _COMMANDS:
            ctx.fail(f"No such command {args[0]!r}. Use queuesim {_COMMANDS[args[0]]}.")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except QueuesimError as error:
            error.args = (for_the_shell(str(error)),)
            raise
