"""The `demosaic info` command."""

from typing import Any

import click

from demosaic.cli.help import PATH, Command, Option
from demosaic.cli.shared import common_options, conversion_options, overwrite_option


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_as_text(part)}" for name, part in value.items())
    if isinstance(value, list):
        first = next(iter(value), None)
        return ("; " if isinstance(first, list | dict) else ", " if isinstance(first, str) else " ").join(
            map(_as_text, value)
        )
    return "unknown" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


@click.command("info", cls=Command)
@click.argument("name", metavar="INPUT", type=PATH)
@click.option("--json/--no-json", "as_json", cls=Option, common=True, is_flag=True, help="Print one JSON object.")
@click.option(
    "--preview",
    cls=Option,
    common=True,
    type=PATH,
    metavar="FILE",
    help="Draw the four Bayer patterns side by side, to pick by eye.",
)
@conversion_options
@overwrite_option
@common_options
def command(name: str, as_json: bool, preview: str | None, overwrite: bool, **given: Any) -> None:
    """Say what a file holds and what would be done with it."""
    import json

    from demosaic.conversion.describe import describe
    from demosaic.conversion.inputs import opened
    from demosaic.core.errors import about
    from demosaic.core.text import printable
    from demosaic.options import Options
    from demosaic.read import wanted_frames

    options = Options.parse(**given)
    with about(name), opened(name, options) as source:
        frame = next(wanted_frames(source, options)[1])
        facts = {"file": name, **describe(source, frame, options)}
        if preview:
            from demosaic.conversion.saving import save_picture
            from demosaic.evaluate.figures.panels import pattern_preview

            save_picture(preview, pattern_preview(frame, options), inputs=[name], overwrite=overwrite)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    for fact, value in facts.items():
        click.echo(f"{fact.replace('_', ' '):<16} {printable(_as_text(value))}")
