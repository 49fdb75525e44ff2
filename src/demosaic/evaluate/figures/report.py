"""Writes a comparison as one self-contained HTML page. Crops are spooled to disk to keep memory use constant."""

import base64
import io
import shutil
import tempfile
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from PIL import Image

from demosaic.conversion.overwriting import Guard
from demosaic.conversion.saving import markup_output
from demosaic.core.text import counted, printable
from demosaic.core.version import __version__
from demosaic.evaluate.figures.crops import ZoomedCrop
from demosaic.evaluate.figures.error_map import error_map, legend
from demosaic.evaluate.figures.panels import Locator, in_8_bits
from demosaic.evaluate.figures.plots import plots_of
from demosaic.evaluate.runner import CaseResult
from demosaic.evaluate.scoring.results import CPSNR, Comparison
from demosaic.evaluate.tables.layout import Cell, Table, detailed_tables, number, overview_table
from demosaic.evaluate.tables.records import settings


def _text(text: str) -> str:
    return escape(printable(text))


def _image(image: Image.Image, view: str, zoom: int = 1, encoding: str = "png") -> str:
    encoded = io.BytesIO()
    image.save(encoded, encoding)
    source = f"data:image/{encoding};base64,{base64.b64encode(encoded.getvalue()).decode()}"
    size = f'width="{zoom * image.width}" height="{zoom * image.height}"'
    return f'<img class="{view}" alt="{view}" {size} src="{source}">'


def _figure(images: str, caption: str, kind: str) -> str:
    return f'<figure class="{kind}">{images}<figcaption>{caption}</figcaption></figure>'


def _crop(crop: ZoomedCrop, locator: Locator, scored: CaseResult) -> str:
    def enlarged(pixels: Any, view: str) -> str:
        return _image(Image.fromarray(in_8_bits(pixels)), view, crop.zoom)

    region = crop.region
    place = f"{region.width}x{region.height}+{region.left}+{region.top}<br>at {crop.zoom:.0%}"
    panels = [_figure(enlarged(crop.truth, "truth"), "truth", "still")]
    for name, result in crop.results.items():
        layers = enlarged(result, "result") + enlarged(error_map(crop.truth, result), "error")
        caption = f"{_text(name)} <small>{number(scored.scores[name][CPSNR.key], CPSNR)} dB</small>"
        panels.append(_figure(layers, caption, "flips"))
    where = _figure(_image(locator.marking(region), "locator", encoding="jpeg"), place, "where")
    return f'<div class="crop">{where}<div class="panels">{"".join(panels)}</div></div>'


def _row(cells: list[Cell]) -> str:
    marks = (" class=best" if cell.best else " class=second" if cell.second else "" for cell in cells)
    return f"<tr>{''.join(f'<td{mark}>{escape(cell.text)}</td>' for cell, mark in zip(cells, marks, strict=True))}</tr>"


def _table(table: Table) -> str:
    groups = "".join(f'<th colspan="{table.group_width}">{escape(name)}</th>' for name in table.groups)
    header = f"<tr class=groups><td></td>{groups}</tr>" if groups else ""
    header += f"<tr>{''.join(f'<th><button>{escape(name)}</button></th>' for name in table.header)}</tr>"
    footer = f"<tfoot>{_row(table.footer)}</tfoot>" if table.footer else ""
    whole = f"<table><thead>{header}</thead><tbody>{''.join(map(_row, table.body))}</tbody>{footer}</table>"
    return f'<h3>{escape(table.title)}</h3><div class="scrolls">{whole}</div>'


def _failures(comparison: Comparison) -> str:
    lines = dict.fromkeys(map(str, comparison.failures))
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f"<details><summary>{counted(len(lines), 'failure')}</summary><ul>{items}</ul></details>" if lines else ""


def _settings(comparison: Comparison) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, dict):
            value = [name if name == runs else f"{name} ({runs})" for name, runs in value.items()]
        return ", ".join(map(str, value)) if isinstance(value, list) else "none" if value is None else str(value)

    facts = {"version": f"demosaic {__version__}", **settings(comparison)}
    return "".join(f"<dt>{key.replace('_', ' ')}</dt><dd>{_text(shown(value))}</dd>" for key, value in facts.items())


class HtmlReport:
    """The HTML report of a comparison. In a `with` block, `add` each picture as it is scored, and then `save`."""

    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.titles: list[str] = []

    def __enter__(self) -> "HtmlReport":
        self.sections = tempfile.SpooledTemporaryFile(2**16)
        return self

    def __exit__(self, *_: object) -> None:
        self.sections.close()

    def add(self, scored: CaseResult) -> None:
        """Adds a section with one picture's crops."""
        if scored.locator:
            level = f", noise {scored.noise:g}" if len(self.comparison.protocol.noise_levels) > 1 else ""
            self.titles.append(_text(scored.reference.label + level))
            crops = "".join(_crop(crop, scored.locator, scored) for crop in scored.crops)
            section = f'<section id="picture-{len(self.titles)}"><h3>{self.titles[-1]}</h3>{crops}</section>\n'
            self.sections.write(section.encode())

    def save(self, name: str, guard: Guard) -> None:
        """Writes the page to the file `name`."""
        comparison = self.comparison
        methods, pictures = len(comparison.candidates), len(comparison.references)
        fields = {
            "scope": f"{counted(methods, 'method')} on {counted(pictures, 'picture')}",
            "protocol": escape(str(comparison.protocol)),
            "summary": _table(overview_table(comparison)) + _failures(comparison),
            "pictures": "".join(f'<a href="#picture-{n}">{title}</a> ' for n, title in enumerate(self.titles, 1)),
            "legend": _image(legend(), "legend"),
            "plots": "".join(_figure(plot.svg, escape(plot.title), "plot") for plot in plots_of(comparison)),
            "tables": "\n".join(map(_table, detailed_tables(comparison))),
            "settings": _settings(comparison),
        }
        page = files("demosaic.evaluate.figures").joinpath("report.html").read_text("utf-8")
        before, after = (Template(part).substitute(fields).encode() for part in page.split("$sections"))
        with markup_output(name, guard) as stream:
            stream.write(before)
            self.sections.seek(0)
            shutil.copyfileobj(self.sections, stream)
            stream.write(after)
