"""Options that several commands take."""

import re
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from demosaic.cli.help import Option
from demosaic.options import DECLARATIONS, GROUPS
from demosaic.options.declaration import Declaration, flag_of
from demosaic.options.running import method_names

Command = Callable[..., None]


class _Name(click.ParamType):
    """A path that the shell completes, and that the command itself checks."""

    name = "path"

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        return click.Path().shell_complete(ctx, param, incomplete)


PATH = _Name()


def complete_method(_context: click.Context, _parameter: click.Parameter, start: str) -> list[str]:
    return [name for name in method_names() if name.startswith(start)]


def _flag(name: str, declaration: Declaration, heading: str) -> Callable[[Command], Command]:
    """The option as click takes it. Values stay text, and None where they are left out, until `Options.parse`."""

    def complete(_context: click.Context, _parameter: click.Parameter, start: str) -> list[str]:
        listed = [word for word in declaration.metavar.split("|") if re.fullmatch("[a-z0-9-]+", word)]
        words = declaration.completions() if declaration.completions else listed
        return [word for word in words if word.startswith(start)]

    settings: dict[str, Any] = {"metavar": declaration.metavar}
    if declaration.is_flag:
        settings = {"is_flag": True, "default": None}
    elif declaration.names_files:
        settings["type"] = PATH
    else:
        settings["shell_complete"] = complete
    names = filter(None, (declaration.short, flag_of(name)))
    return click.option(
        *names, cls=Option, heading=heading, common=declaration.common, help=declaration.help, **settings
    )


def conversion_options(command: Command) -> Command:
    """Every declared option, as a keyword for `Options.parse`."""
    for group in reversed(GROUPS):
        for each in reversed(fields(group)):
            command = _flag(each.name, DECLARATIONS[each.name], group.heading)(command)
    return command


def overwrite_option(command: Command) -> Command:
    return click.option(
        "--overwrite", is_flag=True, help="Replace a file that would be kept. Never an input or a camera's raw."
    )(command)


def common_options(command: Command) -> Command:
    """-q and -v, and the set-up that comes before numpy is imported."""

    @click.option("-q", "--quiet", is_flag=True, help="Print errors only.")
    @click.option("-v", "--verbose", is_flag=True, help="Say what was done, and with which method.")
    @wraps(command)
    def prepared(quiet: bool, verbose: bool, **arguments: Any) -> None:
        from demosaic.cli.messages import set_verbosity
        from demosaic.core import process

        process.tune()
        set_verbosity(quiet, verbose)
        command(**arguments)

    return prepared
