"""Refuses a flag that takes one value and is given several, where Typer would keep the last in silence."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from typer.core import TyperOption

from semsettle.market.errors import SemsettleError


def refuse_repeats(command: Any) -> None:
    """In the command, and in all beneath it. The same value twice is harmless, and is let through."""
    for option in command.params:
        if _takes_one_value(option):
            option.add_to_parser = partial(_keep_every_value, option)
            option.consume_value = partial(_only_value, option)
    for each in getattr(command, "commands", {}).values():
        refuse_repeats(each)


def _takes_one_value(parameter: object) -> bool:
    return isinstance(parameter, TyperOption) and not (
        parameter.is_flag or parameter.multiple or parameter.count
    )


def _keep_every_value(option: TyperOption, parser: Any, ctx: Any) -> None:
    parser.add_option(obj=option, opts=option.opts, dest=option.name, action="append", nargs=option.nargs)


def _only_value(option: TyperOption, ctx: Any, opts: Mapping[Any, Any]) -> object:
    values = list(dict.fromkeys(opts.get(option.name) or ()))
    if len(values) > 1:
        given = " and ".join(map(repr, values))
        raise SemsettleError(f"{max(option.opts, key=len)} takes one value here, and was given {given}")
    return TyperOption.consume_value(option, ctx, {**opts, option.name: values[0]} if values else opts)
