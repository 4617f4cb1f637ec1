"""Help that names what a flag takes, where Typer would print its Python type."""

from functools import partial
from typing import Any

import typer
from typer.core import TyperArgument, TyperOption


def reword(command: Any) -> None:
    """The command, and all beneath it."""
    for parameter in command.get_params(typer.Context(command)):
        parameter.display_type = partial(_what_it_takes, parameter)
        if isinstance(parameter, TyperArgument) and parameter.metavar:
            # The line of usage adds its own brackets and dots.
            parameter.metavar = parameter.metavar.strip("[].")
    for each in getattr(command, "commands", {}).values():
        reword(each)


def _what_it_takes(parameter: TyperArgument | TyperOption, ctx: Any) -> str:
    """For one with no `metavar`. An argument is already named beside this, and a switch takes nothing."""
    if parameter.type_descriptor.is_choice:
        return "|".join(map(str, parameter.type_descriptor.choices or ()))
    if isinstance(parameter, TyperOption) and not parameter.is_flag:
        return parameter.opts[0].rpartition("-")[2].upper()
    return ""
