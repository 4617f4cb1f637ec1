"""Warns of a flag that takes one value and is given several, where Typer would keep the last in silence.

It is not refused, because a script may give a default and then override it.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

from typer.core import TyperOption

from semsettle.cli.output import warn


def warn_of_repeats(command: Any) -> None:
    """In the command, and in all beneath it."""
    for option in command.params:
        if _takes_one_value(option):
            option.add_to_parser = partial(_keep_every_value, option)
            option.consume_value = partial(_last_value, option)
    for each in getattr(command, "commands", {}).values():
        warn_of_repeats(each)


def _takes_one_value(parameter: object) -> bool:
    return isinstance(parameter, TyperOption) and not (
        parameter.is_flag or parameter.multiple or parameter.count
    )


def _keep_every_value(option: TyperOption, parser: Any, ctx: Any) -> None:
    parser.add_option(obj=option, opts=option.opts, dest=option.name, action="append", nargs=option.nargs)


def _last_value(option: TyperOption, ctx: Any, opts: Mapping[Any, Any]) -> object:
    values = opts.get(option.name) or []
    if len(set(values)) > 1:
        warn(f"{max(option.opts, key=len)} takes one value here, so only {values[-1]!r} counts")
    return TyperOption.consume_value(option, ctx, {**opts, option.name: values[-1]} if values else opts)
