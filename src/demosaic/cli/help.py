"""The kinds of options and commands. `-h` fits one screen, and `--help` has every option under its heading."""

from collections.abc import Callable
from typing import Any

import click

_OWN_HEADING = "Options"


class _Name(click.ParamType):
    """A path argument with shell completion. The command itself checks the path."""

    name = "path"

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        return click.Path().shell_complete(ctx, param, incomplete)


PATH = _Name()


class Option(click.Option):
    """An option with a heading in the help. A `common` option also appears in the short help.

    `check` raises the error that the command would raise for a bad value, so that an options file can be named in it.
    """

    def __init__(
        self,
        *names: Any,
        heading: str = _OWN_HEADING,
        common: bool = False,
        check: Callable[[Any], object] | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(*names, **settings)
        self.heading, self.common, self.check = heading, common, check


def _show_short_help(context: click.Context, _parameter: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        context.meta["short_help"] = True
        click.echo(context.get_help())
        context.exit()


class Command(click.Command):
    """A command with too many options for one screen."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.context_settings["help_option_names"] = ["--help"]
        self.params.append(
            click.Option(
                ["-h"], is_flag=True, is_eager=True, expose_value=False, callback=_show_short_help, help="Short help."
            )
        )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if ctx.meta.get("short_help"):
            self._format_common_options(ctx, formatter)
            return
        sections: dict[str, list[tuple[str, str]]] = {_OWN_HEADING: []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "heading", _OWN_HEADING), []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)

    def _format_common_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Lists the command's own common options or, if it has none, the common options of a conversion."""
        common = [each for each in self.params if isinstance(each, Option) and each.common]
        shown = [each for each in common if each.heading == _OWN_HEADING] or common
        records = [(f"{', '.join(each.opts)} {_briefly(each.metavar)}".strip(), each.help or "") for each in shown]
        with formatter.section("Common options"):
            formatter.write_dl([*records, ("--help", "Show all options.")])

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if not ctx.meta.get("short_help"):
            super().format_epilog(ctx, formatter)


def _briefly(metavar: str | None) -> str:
    """Returns the metavar without its optional part, or "..." if that is too long for the short help."""
    text = (metavar or "").partition("[")[0]
    return text if len(text) <= 10 else "..."
