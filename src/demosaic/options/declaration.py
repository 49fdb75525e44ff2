"""How an option is declared. The command line, the Python keywords and the provenance tag all follow from this."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, Self, cast, dataclass_transform

from demosaic.core.errors import UsageError, unknown
from demosaic.core.text import printable
from demosaic.options.parsers import Expected, Parser, flag

DECLARATION = "declaration"


class Declaration(NamedTuple):
    """All that is known of an option, apart from its name, type and default.

    parse            From text or a Python value to the checked value. Raises `Expected`.
    help             One line for `--help`.
    metavar          What stands for the value in the help. Its lower-case words between bars complete in a shell.
    short            A one-letter flag, such as "-m".
    changes_picture  Whether the option enters the provenance tag, so that a batch redoes outputs when it changes.
    common           Whether `-h` shows it. That help must fit one screen.
    completions      Gives the words that a shell offers, where the metavar does not list them.
    names_files      The value is a file or folder. Its content enters the provenance tag, and it is never overwritten.
    formats          The only output formats on which it has an effect. Empty means all.
    implies          The values that a flag gives to other options, unless those are given too.
    variable         The environment variable that sets the default.
    """

    parse: Parser
    help: str
    metavar: str = ""
    short: str = ""
    changes_picture: bool = True
    common: bool = False
    completions: Callable[[], Iterable[str]] | None = None
    names_files: bool = False
    formats: tuple[str, ...] = ()
    implies: Mapping[str, Any] = {}
    variable: str = ""

    @property
    def is_flag(self) -> bool:
        return self.parse is flag

    def checked(self, value: Any, shown_as: str) -> Any:
        """Returns the parsed value, or raises an error that says what `shown_as` takes."""
        if getattr(value, "requires_grad", False):
            raise UsageError(f"{shown_as} gets no gradient; give it numbers, or scale the mosaic itself")
        try:
            return self.parse(value)
        except Expected as error:
            raise UsageError(f"{shown_as} takes {error}, not '{printable(str(value))}'") from None


def option(parse: Parser, help: str, *, default: Any = None, **details: Any) -> Any:
    """Declare an attribute of a `Group` as an option. `details` are the other attributes of `Declaration`."""
    declaration = Declaration(parse, help, **details)
    if declaration.is_flag:
        default = bool(default)
    if not declaration.variable:
        return field(default=default, metadata={DECLARATION: declaration})

    def from_environment() -> Any:
        text = os.environ.get(declaration.variable)
        return declaration.checked(text, declaration.variable) if text else default

    return field(default_factory=from_environment, metadata={DECLARATION: declaration})


def flag_of(name: str) -> str:
    """Returns an option's name as it is spelled on the command line."""
    return f"--{name.replace('_', '-')}"


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Group:
    """Options that stand under one heading of the help. A subclass is a frozen dataclass."""

    heading: ClassVar[str]

    def __init_subclass__(cls, whole: bool = False) -> None:
        cls.__doc__ = cls.__doc__ or cls.heading  # Without one, dataclass makes one up, which is slow.
        # Only the class that joins the groups needs these methods, and each takes a moment to generate.
        dataclass(frozen=True, kw_only=True, init=whole, repr=whole, eq=whole)(cls)

    @classmethod
    def parse(cls, **given: Any) -> Self:
        """Check options that a user gave. None stands for an option that was left out."""
        declarations, values = {each.name: each.metadata[DECLARATION] for each in fields(cast(Any, cls))}, {}
        for name, value in given.items():
            if name not in declarations:
                raise unknown("option", name, declarations)
            if value is not None:
                values[name] = declarations[name].checked(value, flag_of(name))
        for name in [name for name, value in values.items() if value is True]:
            for other, value in declarations[name].implies.items():
                values.setdefault(other, declarations[other].checked(value, flag_of(other)))
        options = cls(**values)
        options.check()
        return options

    def check(self) -> None:
        """Raise `UsageError` for options of this group that contradict each other."""
