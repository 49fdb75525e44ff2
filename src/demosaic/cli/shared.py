"""Options that several commands take."""

import re
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from demosaic.cli.help import Option
from demosaic.options import DECLARATIONS, GROUPS
from demosaic.options.declaration import DECLARATION, Declaration, Group, flag_of

Command = Callable[..., None]


class _Name(click.ParamType):
    """A path argument with shell completion. The command itself checks the path."""

    name = "path"

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        return click.Path().shell_complete(ctx, param, incomplete)


PATH = _Name()


def _flag(name: str, declaration: Declaration, heading: str) -> Callable[[Command], Command]:
    """Returns the click decorator for an option. Its value stays text, or None if omitted, until `Options.parse`."""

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
    flag = flag_of(name)
    # A flag that another flag implies also gets a --no- form.
    if declaration.is_flag and any(name in other.implies for other in DECLARATIONS.values()):
        flag += "/--no-" + flag.removeprefix("--")
    names = filter(None, (declaration.short, flag))
    return click.option(
        *names, cls=Option, heading=heading, common=declaration.common, help=declaration.help, **settings
    )


def options_of(*groups: type[Group]) -> Callable[[Command], Command]:
    """Returns a decorator that adds the groups' options, which the command receives as keywords for `parse`."""

    def decorate(command: Command) -> Command:
        for group in reversed(groups):
            for each in reversed(fields(group)):  # type: ignore[arg-type]
                command = _flag(each.name, each.metadata[DECLARATION], group.heading)(command)
        return command

    return decorate


conversion_options = options_of(*GROUPS)


def overwrite_option(command: Command) -> Command:
    return click.option(
        "--overwrite", is_flag=True, help="Replace a file that would be kept. Never an input or a camera's raw."
    )(command)


def common_options(command: Command) -> Command:
    """Adds -q and -v to a command, and tunes the process before the command imports numpy."""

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
