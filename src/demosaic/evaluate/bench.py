"""A comparison from its options to its files: what the command and the Python function share."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from demosaic.conversion.guard import guard_output
from demosaic.core.errors import InputError, OutputError, UsageError, log, unknown
from demosaic.core.pattern import Pattern
from demosaic.core.text import printable
from demosaic.evaluate import columns, contenders, records
from demosaic.evaluate.external import ResultFolder
from demosaic.evaluate.files import Files
from demosaic.evaluate.judge import Judge
from demosaic.evaluate.metrics import BORDER
from demosaic.evaluate.protocol import Protocol, parse_crop, parse_noise
from demosaic.evaluate.report import Report
from demosaic.evaluate.results import Comparison
from demosaic.evaluate.sensor import Sensor
from demosaic.evaluate.truths import find_truths
from demosaic.options import Options

PathLike = str | os.PathLike[str]
SENSORS = ("bare", "camera")


def _listed(given: Any) -> list[Any]:
    """A list as it is, the parts of `a,b`, or one thing alone."""
    if isinstance(given, str):
        return [part.strip() for part in given.split(",") if part.strip()]
    return list(given) if isinstance(given, Iterable) else [given]


def _path(given: PathLike | None) -> str | None:
    return os.fsdecode(given) if given else None


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `demosaic compare`, as the command line or a Python caller gives them."""

    methods: Any = None
    metrics: str | Iterable[str] = "cpsnr"
    pattern: str = "RGGB"
    border: int = BORDER
    crop: str | None = None
    sensor: str | None = None
    electrons: float | None = None
    read_noise: float | None = None
    noise: str | float | Iterable[float] | None = None
    seed: int = 0
    denoise: str | float | None = None
    external: Mapping[str, PathLike] | Iterable[str] | str = ()
    save: PathLike | None = None
    error_maps: PathLike | None = None
    figures: PathLike | None = None
    stages: PathLike | None = None
    report: PathLike | None = None
    overwrite: bool = False
    threads: int | None = None

    def protocol(self) -> Protocol:
        """The settings that the figures depend on, checked."""
        if self.sensor not in (None, *SENSORS):
            raise unknown("sensor", str(self.sensor), SENSORS)
        camera = self.sensor == "camera" if self.sensor else bool(self.electrons)
        sensor = Sensor(Pattern.parse(self.pattern), camera, self.electrons, self.read_noise or 0.0, seed=self.seed)
        crop, denoise = parse_crop(self.crop) if self.crop else None, Options.parse(denoise=self.denoise).denoise
        return Protocol(sensor, parse_noise(self.noise), self.border, crop, denoise)

    def result_folders(self, protocol: Protocol) -> list[ResultFolder]:
        """Where other programs' results lie."""
        if isinstance(self.external, Mapping):
            return [ResultFolder(name, os.fsdecode(folder), protocol) for name, folder in self.external.items()]
        folders = []
        for text in [self.external] if isinstance(self.external, str) else self.external:
            name, _, folder = text.partition("=")
            if not name or not folder:
                raise UsageError(f"--external takes NAME=DIR, not '{printable(text)}'")
            folders.append(ResultFolder(name, folder, protocol))
        return folders


class Bench:
    """Checks a request before any work. `run` then fills `comparison`, and writes the files that were asked for."""

    def __init__(self, paths: Iterable[PathLike], request: Request) -> None:
        protocol, self.request = request.protocol(), request
        folders = request.result_folders(protocol)
        entries = contenders.line_up(None if request.methods is None else _listed(request.methods), protocol, folders)
        self.comparison = Comparison(entries, columns.from_names(",".join(_listed(request.metrics))), protocol)
        self.truths, self.unusable_folders = find_truths(map(os.fsdecode, paths))
        self.inputs = [truth.path for truth in self.truths] + [
            path
            for folder in folders
            for truth in self.truths
            for noise in protocol.noise_levels
            for path in folder.matches(truth, noise)
        ]
        self.inputs += [each.source for each in entries if each.source]
        if request.report:
            guard_output(os.fsdecode(request.report), self.inputs, request.overwrite)

    def __len__(self) -> int:
        return len(self.truths) * len(self.comparison.protocol.noise_levels)

    def run(self) -> Iterator[list[str]]:
        """After each picture and level of noise, yields what went wrong with it that has not been said before."""
        request, said = self.request, set()
        save, error_maps, figures, stages = map(
            _path, (request.save, request.error_maps, request.figures, request.stages)
        )
        files = Files(self.comparison, save, error_maps, figures, stages, self.inputs, request.overwrite)
        judge = Judge(self.comparison, files.add_result, with_crops=bool(request.report or request.figures))
        with Report(self.comparison) as report:
            for scored in judge.run(self.truths, request.threads):
                # A method that fails in the same way on every picture is reported once.
                news = {(each.method or each.truth, each.cause): str(each) for each in scored.failures}
                problems = [message for key, message in news.items() if key not in said]
                said |= set(news)
                if request.report:
                    report.add(scored)
                try:
                    files.add_crops(scored)
                except OutputError as error:
                    problems.append(str(error))
                yield problems
            if self.comparison.figures:
                if request.report:
                    report.save(os.fsdecode(request.report))
                files.add_plots()


def compare(truths: PathLike | Iterable[PathLike], methods: Any = None, **options: Any) -> list[dict[str, Any]]:
    """Score methods on full-colour pictures, and return the rows that `demosaic compare --format csv` prints.

    `truths` are files or folders. `methods` are names, functions from an H x W mosaic to H x W x 3, or `Method`s. The
    keywords are the command's options, with `external` as a mapping from name to folder. A picture or a method that
    cannot be scored has no row, and is logged as a warning; if there are no rows at all, `InputError` is raised.
    """
    if wrong := options.keys() - Request.__dataclass_fields__.keys():
        raise unknown("option", min(wrong), Request.__dataclass_fields__)
    bench = Bench([truths] if isinstance(truths, str | os.PathLike) else truths, Request(methods=methods, **options))
    problems = [*bench.unusable_folders, *(problem for found in bench.run() for problem in found)]
    if not bench.comparison.figures:
        raise InputError(problems[0] if problems else "no picture was given")
    for problem in problems:
        log.warning("%s", problem)
    return records.as_rows(bench.comparison)
