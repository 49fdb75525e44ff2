"""The `demosaic merge` command."""

from typing import TYPE_CHECKING, Any

import click

from demosaic.cli import streams
from demosaic.cli.help import PATH, Command, Option
from demosaic.cli.shared import common_options, conversion_options, format_option, options_of, overwrite_option
from demosaic.options.merging import Merging

if TYPE_CHECKING:
    from demosaic.batch.burst_frames import Origin
    from demosaic.develop.merging.burst import Use
    from demosaic.engine.picture import Picture

# Adding the frames fills this share of the progress bar, and making the picture fills the rest.
_SHARE_OF_FRAMES = 0.6
_NUMBERS = "degrees", "stops", "weight"
_EXAMPLES = """\b
Examples:
  demosaic merge burst/ -o photo.jpg --photo
  demosaic merge dark.dng middle.dng bright.dng -o hdr.dng --reference 2
  demosaic merge lights/ -o stack.fits --dark darks/ --flat flats/"""


def _record(origin: "Origin", use: "Use") -> dict[str, Any]:
    """Returns a frame's entry in the JSON. Adding 0 turns -0.0 into 0.0."""
    return {
        "file": origin.file,
        "frame": origin.number,
        "shift": [round(each, 3) + 0.0 for each in use.shift],
        **{name: round(getattr(use, name), 3) + 0.0 for name in _NUMBERS},
        "left_out": use.left_out,
    }


@click.command("merge", cls=Command, epilog=_EXAMPLES)
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", cls=Option, common=True, required=True, type=PATH, metavar="FILE", help="The picture.")
@options_of(Merging)
@conversion_options
@format_option("png, tiff, jpeg, webp, avif, jxl, dng, ppm, npy, fits, ser or raw. Default: by suffix.")
@click.option(
    "--json", "as_json", cls=Option, common=True, is_flag=True, help="Print each frame's shift and weight as JSON."
)
@overwrite_option
@common_options
def command(
    inputs: tuple[str, ...],
    output: str,
    reference: str | None,
    align: str | None,
    format_name: str | None,
    as_json: bool,
    overwrite: bool,
    **given: Any,
) -> None:
    """Merge a burst, a bracket or dithered frames into one picture.

    It takes the options of convert, such as --photo, --denoise and --dark.
    """
    import json

    from demosaic.batch.merge import merge_to_file
    from demosaic.cli.messages import progress_of_frames, shows_progress
    from demosaic.core.errors import UsageError, log
    from demosaic.core.text import printable
    from demosaic.options import Options

    options, merging, records = Options.for_merging(**given), Merging.parse(reference=reference, align=align), []
    if output == "-":
        if as_json:
            raise UsageError("--json and the picture cannot both go to standard output")
        streams.check_output_is_open()

    def listen(origin: "Origin", use: "Use", total: int | None) -> None:
        records.append(record := _record(origin, use))
        if not use.left_out:
            facts = "%s: shift %+.2f down, %+.2f right, turn %+.2f degrees, exposure %+.2f stops, weight %.2f"
            log.debug(facts, printable(str(origin)), *record["shift"], *map(record.get, _NUMBERS))
        if shows_progress() and total:
            advance(_SHARE_OF_FRAMES / total, 1)

    def inspect(picture: "Picture") -> "Picture":
        return (
            picture.watched(lambda share: advance((1 - _SHARE_OF_FRAMES) * share, 1)) if shows_progress() else picture
        )

    with progress_of_frames() as advance:
        plan = merge_to_file(
            inputs, output, options, merging, format_name, overwrite=overwrite, listen=listen, inspect=inspect
        )
    log.debug("steps: %s", ", ".join(step.describe() for step in plan.steps))
    if as_json:
        click.echo(json.dumps({"output": output, "frames": records}, indent=2))
