"""Options that several commands take."""

import re
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from demosaic.cli import options_file
from demosaic.cli.help import PATH, Option
from demosaic.options import DECLARATIONS, GROUPS, Options
from demosaic.options.declaration import DECLARATION, Declaration, Group, flag_of

Command = Callable[..., None]


def _flag(name: str, declaration: Declaration, heading: str) -> Callable[[Command], Command]:
    """Returns the click decorator for an option. Its value stays text, or None if omitted, until `Options.parse`."""

    def complete(_context: click.Context, _parameter: click.Parameter, start: str) -> list[str]:
        listed = [word for word in declaration.metavar.split("|") if re.fullmatch("[a-z0-9-]+", word)]
        words = declaration.completions() if declaration.completions else listed
        return [word for word in words if word.startswith(start)]

    def check(value: Any) -> None:
        if declaration is DECLARATIONS["pattern"]:  # Only `parse` knows that a pixel format may stand for a pattern.
            Options.parse(pattern=value)
        else:
            declaration.checked(value, flag_of(name))

    settings: dict[str, Any] = {"metavar": declaration.metavar}
    if declaration.is_flag:
        settings = {"is_flag": True, "default": None}
    elif declaration.names_files:
        settings["type"] = PATH
    else:
        settings["shell_complete"] = complete
    flag = flag_of(name)
    # The --no- form turns off a flag that --photo or an options file turned on. --rotate has an option as its opposite.
    if declaration.is_flag and name.removeprefix("no_") != "rotate":
        flag += "/--no-" + flag.removeprefix("--")
    names = filter(None, (declaration.short, flag))
    settings |= {"heading": heading, "common": declaration.common, "check": check}
    return click.option(*names, cls=Option, help=declaration.help, **settings)


def options_of(*groups: type[Group]) -> Callable[[Command], Command]:
    """Returns a decorator that adds the groups' options, which the command receives as keywords for `parse`."""

    def decorate(command: Command) -> Command:
        for group in reversed(groups):
            for each in reversed(fields(group)):  # type: ignore[arg-type]
                command = _flag(each.name, each.metadata[DECLARATION], group.heading)(command)
        return command

    return decorate


conversion_options = options_of(*GROUPS)


def format_option(help: str, **settings: Any) -> Callable[[Command], Command]:
    """Returns a decorator that adds `--format`, for the format of a picture."""

    def check(name: str) -> None:
        from demosaic.write.formats import format_named

        format_named(name)

    return click.option("--format", "format_name", cls=Option, metavar="NAME", help=help, check=check, **settings)


def overwrite_option(command: Command) -> Command:
    return click.option(
        "--overwrite/--no-overwrite",
        is_flag=True,
        help="Replace a file that would be kept. Never an input or a camera's raw.",
    )(command)


def common_options(command: Command) -> Command:
    """Adds --options, -q and -v to a command, and tunes the process before the command imports numpy."""

    @click.option(
        "--options",
        "entries",
        type=PATH,
        metavar="FILE",
        multiple=True,
        is_eager=True,
        callback=options_file.load,
        help="Read options from a TOML file. Typed ones overrule it.",
    )
    @click.option("-q", "--quiet/--no-quiet", is_flag=True, help="Print errors only.")
    @click.option("-v", "--verbose/--no-verbose", is_flag=True, help="Say what was done, and with which method.")
    @wraps(command)
    def prepared(entries: list[options_file.Entry], **arguments: Any) -> None:
        from demosaic.cli.messages import set_verbosity
        from demosaic.core import process

        process.tune()
        context = click.get_current_context()
        arguments |= options_file.overruled(context)
        set_verbosity(arguments.pop("quiet"), arguments.pop("verbose"))
        options_file.check(entries, str(context.command.name))
        command(**arguments)

    return prepared
