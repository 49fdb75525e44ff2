"""Exports a comparison's scores as Python dictionaries, CSV and JSON."""

import csv
import io
import json
import math
from dataclasses import asdict
from typing import Any

from demosaic.core.text import printable
from demosaic.core.version import __version__
from demosaic.evaluate.scoring.results import Comparison, ResultGroup
from demosaic.evaluate.scoring.statistics import summarise

Record = dict[str, Any]


def _records(comparison: Comparison, protocol: Record) -> list[Record]:
    return [
        {
            "image": reference.label,
            "method": each.name,
            **{column.key: row[each.name][column.key] for column in comparison.recorded},
            "kind": each.kind,
            **protocol,
            "set": reference.set_name,
            "noise": noise,
        }
        for (reference, noise), row in comparison.scores.items()
        for each in comparison.candidates
        if each.name in row
    ]


def as_rows(comparison: Comparison) -> list[Record]:
    """Returns a row for each picture, noise level and candidate that was scored. Each row includes the protocol."""
    return _records(comparison, comparison.protocol.fields())


def _in_csv(value: Any) -> Any:
    if isinstance(value, str):  # A spreadsheet would run text that starts with one of these signs as a formula.
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.8g}"
    return value


def as_csv(comparison: Comparison) -> str:
    """Formats the rows as CSV, with a header line of field names."""
    rows, text = as_rows(comparison), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([rows[0].keys(), *(map(_in_csv, row.values()) for row in rows)])
    return text.getvalue()


def settings(comparison: Comparison) -> Record:
    """Returns the settings that are needed to repeat the comparison on the same pictures."""
    return {
        "methods": {each.name: each.runs for each in comparison.candidates},
        "metrics": [column.key for column in comparison.columns],
        "sets": list(dict.fromkeys(reference.set_name for reference in comparison.references)),
        "noise": list(comparison.protocol.noise_levels),
        **comparison.protocol.fields(),
    }


def _summaries(comparison: Comparison, groups: list[ResultGroup]) -> list[Record]:
    return [
        {"method": candidate.name, "kind": candidate.kind, "metric": column.key, **asdict(summary)}
        | {"set": results.set_name, "noise": results.noise}
        for results in groups
        for column in comparison.columns
        for candidate, summary in zip(comparison.candidates, summarise(results, column), strict=True)
    ]


def _in_json(value: Any) -> Any:
    """Replaces the floats that JSON lacks. NaN becomes null, and infinity a string that Python and JavaScript parse."""
    if isinstance(value, dict):
        return {key: _in_json(part) for key, part in value.items()}
    if isinstance(value, list):
        return list(map(_in_json, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value


def as_json(comparison: Comparison) -> str:
    """Formats the comparison as JSON. `summary` pools the data sets, and `summary_by_set` keeps them apart."""
    protocol = comparison.protocol
    document = {
        "version": __version__,
        "settings": settings(comparison),
        "protocol": {**protocol.fields(), "noise": list(protocol.noise_levels), "text": str(protocol)},
        "results": _records(comparison, {}),
        "summary": _summaries(comparison, comparison.groups(by_set=False)),
        "summary_by_set": _summaries(comparison, comparison.groups()),
        "failures": [
            {"image": each.reference.label, "method": each.method, "noise": each.noise, "cause": each.cause}
            for each in comparison.failures
        ],
    }
    return json.dumps(_in_json(document), indent=2) + "\n"


FORMATS = {"csv": as_csv, "json": as_json}
