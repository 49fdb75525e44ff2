"""One self-contained HTML page about a comparison. Crops wait on disk, so memory does not grow with the pictures."""

import base64
import io
import shutil
import tempfile
from html import escape
from importlib.resources import files
from string import Template

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from demosaic.core.text import counted, printable
from demosaic.develop.levels import full_scale
from demosaic.evaluate.columns import CPSNR, SECONDS
from demosaic.evaluate.comparison import Comparison, Scored
from demosaic.evaluate.contenders import BOUND
from demosaic.evaluate.crops import Crop
from demosaic.evaluate.error_map import error_map, legend
from demosaic.evaluate.plot import quality_against_time
from demosaic.evaluate.sheets import Cell, Sheet, number, sheets
from demosaic.evaluate.summary import summarise
from demosaic.write.destination import open_output

ZOOM = 4


def _image(pixels: NDArray, view: str, zoom: int = ZOOM) -> str:
    encoded, scaled = io.BytesIO(), np.rint(pixels * (255 / full_scale(pixels.dtype)))
    Image.fromarray(scaled.clip(0, 255).astype(np.uint8)).save(encoded, "PNG")
    size = f'width="{zoom * pixels.shape[1]}" height="{zoom * pixels.shape[0]}"'
    source = f"data:image/png;base64,{base64.b64encode(encoded.getvalue()).decode()}"
    return f'<img class="{view}" alt="{view}" {size} src="{source}">'


def _crop(crop: Crop, scored: Scored) -> str:
    truth = _image(crop.truth, "truth")
    panels = [f"<figure>{truth}<figcaption>truth, at x {crop.region.left}, y {crop.region.top}</figcaption></figure>"]
    for name, result in crop.results.items():
        layers = _image(result, "result") + _image(error_map(crop.truth, result), "error")
        caption = f"{escape(printable(name))} <small>{number(scored.figures[name][CPSNR.key], CPSNR)} dB</small>"
        panels.append(f'<figure class="flips">{layers}<figcaption>{caption}</figcaption></figure>')
    return f'<div class="crop">{"".join(panels)}</div>'


def _row(cells: list[Cell]) -> str:
    return (
        "<tr>" + "".join(f"<td{' class=best' * bool(cell.best)}>{escape(cell.text)}</td>" for cell in cells) + "</tr>"
    )


def _table(sheet: Sheet) -> str:
    header = "".join(f"<th><button>{escape(name)}</button></th>" for name in sheet.header)
    footer = f"<tfoot>{_row(sheet.footer)}</tfoot>" if sheet.footer else ""
    table = f"<table><thead><tr>{header}</tr></thead><tbody>{''.join(map(_row, sheet.body))}</tbody>{footer}</table>"
    return f'<h2>{escape(sheet.title)}</h2><div class="scrolls">{table}</div>'


def _plot(comparison: Comparison) -> str:
    means = zip(comparison.contenders, summarise(comparison, SECONDS), summarise(comparison, CPSNR), strict=True)
    points = {printable(each.heading): (seconds.mean, cpsnr.mean) for each, seconds, cpsnr in means}
    bounds = frozenset(each.heading for each in comparison.contenders if each.kind == BOUND)
    return quality_against_time(points, "CPU seconds for a picture", bounds)


class Report:
    def __enter__(self) -> "Report":
        self.sections = tempfile.SpooledTemporaryFile(2**16)
        return self

    def __exit__(self, *_: object) -> None:
        self.sections.close()

    def add(self, scored: Scored) -> None:
        if scored.crops:
            crops = "".join(_crop(crop, scored) for crop in scored.crops)
            self.sections.write(
                f"<section><h3>{escape(printable(scored.truth.label))}</h3>{crops}</section>\n".encode()
            )

    def save(self, name: str, comparison: Comparison) -> None:
        before, after = files("demosaic.evaluate").joinpath("report.html").read_text("utf-8").split("$sections")
        opening = Template(before).substitute(
            scope=f"{counted(len(comparison.contenders), 'method')} on {counted(len(comparison.rows), 'picture')}",
            protocol=escape(comparison.protocol),
            tables="\n".join(map(_table, sheets(comparison))),
            plot=_plot(comparison),
            legend=_image(np.asarray(legend()), "legend", zoom=1),
        )
        with open_output(name) as stream:
            stream.write(opening.encode())
            self.sections.seek(0)
            shutil.copyfileobj(self.sections, stream)
            stream.write(after.encode())
