"""Implements `--options FILE`, a TOML file whose keys are long flags. Its values become the command's defaults."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import click
from click.core import ParameterSource

from demosaic.cli.help import PATH
from demosaic.core.errors import UsageError, about, reason_of, unknown, warn
from demosaic.options.declaration import flag_of

# One file can serve all of these commands. Each passes over the keys that only the others take.
_CONVERTING_COMMANDS = ("convert", "batch", "merge", "info")
# A typed flag overrules the file's value of the same option, and also of the option that it is paired with here.
_OVERRULED_BY = {
    "--strip": "metadata",
    "--metadata": "strip",
    "--frame": "frames",
    "--frames": "frame",
    "--rotate": "no_rotate",
    "--no-rotate": "rotate",
    "--quiet": "verbose",
    "--verbose": "quiet",
    "--no-hot-pixels": "hot_sigma",
}
# These find the paths inside values such as `mine.py:interpolate` and `other=results`.
_PYTHON_FILE = r"(?:^|(?<=,))\s*((?:(?!:label=)[^,])+?\.py)(?=:|,|$)"
_PATH_WITHIN = {"method": _PYTHON_FILE, "methods": _PYTHON_FILE, "external": r"(?<==)(.+)"}


class Entry(NamedTuple):
    """A key of an options file, with its value. `option` is None if only another command takes the key."""

    file: str
    key: str
    value: Any
    option: click.Option | None


def _by_key(command: click.Command) -> dict[str, click.Option]:
    options = (each for each in command.params if isinstance(each, click.Option) and not each.is_eager)
    return {flag[2:]: each for each in options for flag in each.opts + each.secondary_opts if flag.startswith("--")}


def _keys_of_related_commands(context: click.Context) -> set[str]:
    commands = context.find_root().command.commands  # type: ignore[attr-defined]
    names = _CONVERTING_COMMANDS if context.command.name in _CONVERTING_COMMANDS else ()
    return {key for name in names for key in _by_key(commands[name])}


def _table_in(file: str) -> dict[str, Any]:
    import tomllib

    try:
        with open(file, encoding="utf-8-sig") as stream:  # Editors on Windows may begin a file with a byte order mark.
            return tomllib.loads(stream.read())
    except OSError as error:
        raise UsageError(f"cannot read these options: {reason_of(error)}") from None
    except UnicodeDecodeError:
        raise UsageError("is not TOML, which is text in UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"is not valid TOML: {error}") from None


@contextmanager
def _about_key(file: str, key: str) -> Iterator[None]:
    try:
        yield
    except (UsageError, click.BadParameter) as error:
        cause = error.cause if isinstance(error, UsageError) else error.message
        raise UsageError(f"bad value for '{key}': {cause}", file) from None


def _anchored(text: str, key: str, option: click.Option, file: str) -> str:
    """Returns a value with its relative paths starting from the options file's folder. A pipe has no folder."""
    folder = os.path.dirname(file) if os.path.isfile(file) and not file.startswith("/dev/") else ""
    paths = r"(?s)\A(?!-\Z)(.+)" if option.type is PATH else _PATH_WITHIN.get(key)
    return re.sub(paths, lambda path: os.path.join(folder, os.path.expanduser(path[1])), text) if paths else text


def _flattened(value: Any) -> list[Any]:
    return [item for part in value for item in _flattened(part)] if isinstance(value, list) else [value]


def _value_for(context: click.Context, entry: Entry, option: click.Option) -> Any:
    """Returns an entry's value in the form that the command line gives: a truth value, a text, or several texts."""
    if option.is_flag != isinstance(entry.value, bool):
        raise UsageError("give true or false" if option.is_flag else "give a number or a text, not true or false")
    if option.is_flag:
        return entry.value != (f"--{entry.key}" in option.secondary_opts)
    items = _flattened(entry.value)
    if not items or not all(type(item) in (str, int, float) and "\0" not in str(item) for item in items):
        raise UsageError("give a number, a text, or a list of them")
    if len(items) > 1 and option.type is PATH:
        raise UsageError("give one path")
    texts = [_anchored(str(item), entry.key, option, entry.file) for item in items]
    separator = "/" if "[/" in (option.metavar or "") else ","  # Only the simulated noise levels take slashes.
    value = texts if option.multiple else separator.join(texts)
    option.process_value(context, value)
    return value


def load(context: click.Context, _parameter: click.Parameter, files: tuple[str, ...]) -> list[Entry]:
    """Makes the files' values the defaults of the command, and returns their entries. A later file wins."""
    entries = []
    for file in () if context.resilient_parsing else files:
        options = _by_key(context.command)
        with about(file):
            for key, value in _table_in(file).items():
                entry = Entry(file, key, value, option := options.get(key))
                if option:
                    with _about_key(file, key):
                        entry = entry._replace(value=_value_for(context, entry, option))
                    context.default_map = {**(context.default_map or {}), str(option.name): entry.value}
                elif key not in _keys_of_related_commands(context):
                    raise unknown("key", key, (name for name in options if not name.startswith("no-")))
                entries.append(entry)
    return entries


def check(entries: list[Entry], command_name: str) -> None:
    """Checks the values that click does not. That loads numpy, so it must wait until the process has been tuned."""
    for file, key, value, option in entries:
        if not option:
            with about(file):
                warn(f"'{key}' has no effect on {command_name}")
        elif check_value := getattr(option, "check", None):
            with _about_key(file, key):
                check_value(value)


def overruled(context: click.Context) -> dict[str, None]:
    """Returns an empty value for each option from a file that a different option on the command line overrules."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    typed = [name for name, source in sources.items() if source is ParameterSource.COMMANDLINE]
    names = [_OVERRULED_BY.get(flag_of(f"no_{name}" if context.params[name] is False else name)) for name in typed]
    if "output" in typed and sources.get("format_name") is ParameterSource.DEFAULT_MAP:
        from demosaic.write.formats import SUFFIXES

        if context.params["output"].lower().endswith(SUFFIXES):  # The typed suffix names a format too.
            names.append("format_name")
    return {name: None for name in names if name and sources.get(name) is ParameterSource.DEFAULT_MAP}
