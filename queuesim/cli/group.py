"""What holds for every command: its errors name its flags, and an option that is given twice is noticed."""

from __future__ import annotations

from collections import Counter
from typing import Any

import click

from queuesim.basics.errors import QueuesimError
from queuesim.cli.output import say
from queuesim.cli.wording import for_the_shell


class Watchful(click.Command):
    """A command that notices an option with one value that is given two. The last counts, so that it can override."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        single = {
            option.name: option
            for option in self.params
            if isinstance(option, click.Option) and not (option.multiple or option.is_flag)
        }
        # The parser lists an option once for each time that it is given.
        given, _, order = self.make_parser(ctx).parse_args(list(args))
        for name, count in Counter(option.name for option in order if option.name in single).items():
            if count > 1 and name:
                flag, last = single[name].opts[0], given[name]
                shown = last if isinstance(last, str) else " ".join(last)
                say(f"Warning: {flag} is given {count} times, and only the last counts: {shown}", err=True)
        return super().parse_args(ctx, args)


class Commands(click.Group):
    """A group whose commands are `Watchful`, and whose errors give advice in their own flags."""

    command_class = Watchful

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except QueuesimError as error:
            error.args = (for_the_shell(str(error)),)
            raise
