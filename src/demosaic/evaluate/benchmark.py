"""Runs a comparison of methods and writes its files, for both `demosaic compare` and `demosaic.compare`."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from numpy.typing import ArrayLike

from demosaic.conversion.overwriting import Guard
from demosaic.core.errors import InputError, OutputError, UsageError, log
from demosaic.core.text import printable
from demosaic.evaluate.figures.report import HtmlReport
from demosaic.evaluate.inputs.references import find_references
from demosaic.evaluate.output_folders import OutputFolders
from demosaic.evaluate.runner import Runner
from demosaic.evaluate.scoring.candidates import candidates_for
from demosaic.evaluate.scoring.external import ResultFolder
from demosaic.evaluate.scoring.protocol import Protocol
from demosaic.evaluate.scoring.results import Comparison, columns_for
from demosaic.evaluate.tables import records
from demosaic.options.comparison import CompareOptions

PathLike = str | os.PathLike[str]
Truths = PathLike | ArrayLike | Mapping[str, "Truths"] | Iterable["Truths"]
Externals = Mapping[str, PathLike] | Iterable[str] | str


def _result_folders(external: Externals, protocol: Protocol) -> list[ResultFolder]:
    """Returns the folders of other programs' results, given as a mapping or as strings of the form NAME=DIR."""
    if isinstance(external, Mapping):
        return [ResultFolder(name, os.fsdecode(folder), protocol) for name, folder in external.items()]
    folders = []
    for text in [external] if isinstance(external, str) else external:
        name, _, folder = text.partition("=")
        if not name or not folder:
            raise UsageError(f"--external takes NAME=DIR, not '{printable(text)}'")
        folders.append(ResultFolder(name, folder, protocol))
    return folders


class Benchmark:
    """One comparison. The constructor checks the options, and `run` fills `comparison` and writes the files."""

    def __init__(
        self, truths: Truths, options: CompareOptions, external: Externals = (), overwrite: bool = False
    ) -> None:
        self.options, self.overwrite, protocol = options, overwrite, Protocol.of(options)
        folders = _result_folders(external, protocol)
        candidates = candidates_for(options.methods, protocol, folders)
        self.comparison = Comparison(candidates, columns_for(",".join(options.metrics)), protocol)
        self.references, self.unusable_folders = find_references(truths)
        self.inputs = [reference.path for reference in self.references if reference.pixels is None] + [
            path
            for folder in folders
            for reference in self.references
            for noise in protocol.noise_levels
            for path in folder.matches(reference, noise)
        ]
        self.inputs += [each.source for each in candidates if each.source]
        if options.report:
            Guard(self.inputs, overwrite).check(options.report)

    def __len__(self) -> int:
        return len(self.references) * len(self.comparison.protocol.noise_levels)

    def run(self) -> Iterator[list[str]]:
        """Scores each picture at each noise level, and after each yields the problems not yet reported."""
        options, reported = self.options, set()
        files = OutputFolders(self.comparison, options, self.inputs, self.overwrite)
        runner = Runner(self.comparison, files.add_result, with_crops=bool(options.report or options.figures))
        with HtmlReport(self.comparison) as report:
            for scored in runner.run(self.references, options.threads):
                # A method that fails in the same way on every picture is reported once.
                messages = {(each.method or each.reference, each.cause): str(each) for each in scored.failures}
                problems = [message for key, message in messages.items() if key not in reported]
                reported |= set(messages)
                if options.report:
                    report.add(scored)
                try:
                    files.add_crops(scored)
                except OutputError as error:
                    problems.append(str(error))
                yield problems
            if self.comparison.scores:
                if options.report:
                    report.save(options.report, Guard(self.inputs, self.overwrite))
                files.add_plots()


def compare(truths: Truths, methods: Any = None, **options: Any) -> list[dict[str, Any]]:
    """Score methods on full-colour pictures, and return the rows that `demosaic compare --format csv` prints.

    `truths` are files, folders or arrays: one, a list, a stack, or a mapping from names to pictures. `methods` are
    names, functions from an H x W mosaic to H x W x 3, PyTorch modules from N x 1 x H x W to N x 3 x H x W, or
    `Method`s. A mapping from labels to methods names them in the rows.

    The keywords are the command's options, with `external` as a mapping from name to folder. A picture or a method that
    cannot be scored has no row, and is logged as a warning; if there are no rows at all, `InputError` is raised.
    """
    external, overwrite = options.pop("external", ()), options.pop("overwrite", False)
    benchmark = Benchmark(truths, CompareOptions.parse(methods=methods, **options), external, overwrite)
    problems = [*benchmark.unusable_folders, *(problem for found in benchmark.run() for problem in found)]
    if not benchmark.comparison.scores:
        raise InputError(problems[0] if problems else "no picture was given")
    for problem in problems:
        log.warning("%s", problem)
    return records.as_rows(benchmark.comparison)
