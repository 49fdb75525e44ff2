"""The command `demosaic methods`, which lists all methods or describes one."""

import math
from typing import TYPE_CHECKING, Any

import click

from demosaic.cli.shared import common_options
from demosaic.core.text import printable
from demosaic.options.running import method_names

if TYPE_CHECKING:
    from demosaic.methods.method import Choice, Method, Parameter


def _complete(_context: click.Context, _parameter: click.Parameter, start: str) -> list[str]:
    return [name for name in method_names() if name.startswith(start)]


def _parameter_facts(parameter: "Parameter") -> dict[str, Any]:
    # JSON cannot hold infinity, so a range without an end has null there.
    lowest, highest = (end if math.isfinite(end) else None for end in (parameter.lowest, parameter.highest))
    return {
        "name": parameter.name,
        "default": parameter.default,
        "lowest": lowest,
        "highest": highest,
        "description": parameter.description,
    }


def _facts(choice: "Choice") -> dict[str, Any]:
    """Returns the JSON object that describes a method."""
    from demosaic.methods.method import MEDIAN
    from demosaic.methods.registry import ALIASES

    method = choice.method
    return {
        "name": method.name,
        "aliases": [alias for alias, target in ALIASES.items() if target == method.name],
        "description": method.description,
        "citation": method.citation,
        "patterns": "any" if method.any_pattern else method.scope,
        "halo": None if method.halo is None else choice.halo,
        "parameters": [_parameter_facts(parameter) for parameter in (*method.parameters, MEDIAN)],
    }


def _stands_for(name: str) -> dict[str, str]:
    """Returns the method that a preset or an alias runs on each kind of pattern. It is empty for any other name."""
    from demosaic.methods.registry import ALIASES, FOR_OTHER_PATTERNS, PRESETS, PRESETS_BY_FAMILY

    if name not in PRESETS:
        return {"Bayer": ALIASES[name]} if name in ALIASES else {}
    families = {family: presets[name] for family, presets in PRESETS_BY_FAMILY.items() if name in presets}
    return {**families, "other": FOR_OTHER_PATTERNS}


def _patterns_in_words(method: "Method") -> str:
    if not method.any_pattern:
        return method.scope
    return "any" if method.any_filters or method.function else f"any with {method.scope}"


def _parameter_in_words(parameter: "Parameter") -> str:
    kind = "odd integer" if parameter.widens_halo else "integer" if isinstance(parameter.default, int) else "number"
    is_bounded = math.isfinite(parameter.lowest) or math.isfinite(parameter.highest)
    span = f" from {parameter.lowest} to {parameter.highest}" if is_bounded else ""
    meaning = f": {parameter.description}" if parameter.description else ""
    return f"{parameter.name} ({kind}{span}, default {parameter.default}){meaning}"


def _print_one(choice: "Choice", alias: str, stands_for: dict[str, str]) -> None:
    from demosaic.cli.messages import styled
    from demosaic.methods.method import MEDIAN

    method, facts = choice.method, _facts(choice)
    if stands_for:
        targets = (f"    {target} on {family} patterns" for family, target in stands_for.items())
        click.echo("\n".join([f"{styled(alias, bold=True)} stands for", *targets, ""]))
    reach = "none, as it gets the whole picture" if method.halo is None else f"{choice.halo} px around each pixel"
    lines = [
        ("description", method.description),
        ("citation", method.citation),
        ("aliases", ", ".join(facts["aliases"])),
        ("patterns", _patterns_in_words(method)),
        ("halo", reach),
        *(("parameter", _parameter_in_words(parameter)) for parameter in (*method.parameters, MEDIAN)),
    ]
    click.echo(styled(printable(method.name), bold=True))
    for label, text in lines:
        if text:
            click.echo(f"    {label:<12} {printable(text)}")


def _print_all(rows: list[dict[str, Any]]) -> None:
    from demosaic.cli.messages import styled
    from demosaic.methods.method import MEDIAN
    from demosaic.methods.registry import DEFAULT

    for row in rows:
        aliases = f" (also: {', '.join(row['aliases'])})" if row["aliases"] else ""
        click.echo(f"{styled(row['name'], bold=True)}{aliases}\n    {row['description']}\n    {row['citation']}")
        for parameter in row["parameters"][:-1]:
            click.echo(f"    {parameter['name']}={parameter['default']}: {parameter['description']}")
    click.echo(f"\nThe default is {DEFAULT}. Every method takes median=N: {MEDIAN.description}.")
    click.echo("Give parameters as NAME:key=value, such as hamilton-adams:median=1.")
    click.echo("`demosaic methods NAME` describes one method or preset in full.")


@click.command("methods")
@click.argument("name", required=False, shell_complete=_complete)
@click.option(
    "--json/--no-json", "as_json", is_flag=True, help="Print a list of JSON objects, or one object for a NAME."
)
@common_options
def command(name: str | None, as_json: bool) -> None:
    """List the methods, or describe the one that is named.

    NAME is anything that --method takes: a method, a preset, a plug-in or FILE.py:FUNCTION.
    """
    import json

    from demosaic.methods.registry import all_methods, choose

    if name is None:
        rows = [_facts(choose(method)) for method in all_methods()]
        if as_json:
            click.echo(json.dumps(rows, indent=2))
        else:
            _print_all(rows)
        return
    choice, alias = choose(name), name.partition(":")[0].strip().lower()
    if as_json:
        click.echo(json.dumps({**_facts(choice), "stands_for": _stands_for(alias)}, indent=2))
    else:
        _print_one(choice, alias, _stands_for(alias))
