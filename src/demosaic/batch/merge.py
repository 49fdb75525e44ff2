"""The job of `merge`: from several inputs to one picture. Only a few frames are in memory at any time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice

from numpy.typing import NDArray

from demosaic.batch.burst_frames import Origin, Read, can_be_read_twice, frames_of, with_folders_opened
from demosaic.conversion.checksums import checksum_of_merge, checksum_of_samples
from demosaic.conversion.destination import Destination
from demosaic.conversion.inputs import Input, files_named_by
from demosaic.conversion.overwriting import Guard, guard_inputs
from demosaic.conversion.provenance import ProvenanceTag
from demosaic.core.errors import InputError, UsageError, about, warn
from demosaic.core.frame import Frame
from demosaic.develop.merging.burst import Candidate, Use
from demosaic.develop.plan import Plan
from demosaic.develop.render import ArrayRenderer, develop
from demosaic.engine.picture import Picture
from demosaic.options import Options
from demosaic.options.merging import Merging
from demosaic.read.sidecar import sidecar_paths
from demosaic.resolve.burst import BurstPlanner
from demosaic.resolve.idle import fitted_to
from demosaic.write.formats import Format, format_for

# A listener hears of each frame's use, and of how many frames there seem to be.
Listener = Callable[[Origin, Use, int | None], object]


@dataclass
class _Job:
    """The merging of some inputs, for a file of some format or for an array."""

    inputs: Sequence[Input | NDArray]
    options: Options
    merging: Merging
    format: Format | None = None
    listen: Listener | None = None

    @contextmanager
    def reference(self) -> Iterator[tuple[Origin, Frame, Iterator[Read]]]:
        """Gives the reference, whose file stays open meanwhile, and the other frames."""
        number = self.merging.reference
        if number > 1 and not all(map(can_be_read_twice, self.inputs)):
            raise UsageError("--reference needs files that can be read twice, which a pipe cannot")
        with closing(frames_of(self.inputs, self.options)) as frames:
            if not (found := next(islice(frames, number - 1, None), None)):
                raise UsageError(f"--reference is {number}, and there are fewer frames" if number > 1 else "no frames")
            origin, frame = found
            if isinstance(frame, InputError):
                raise frame
            again = (each for index, each in enumerate(frames_of(self.inputs, self.options), 1) if index != number)
            yield origin, frame, frames if number == 1 else again

    def plan(self, origin: Origin, reference: Frame, others: Iterator[Read]) -> Plan:
        """Merges the frames, and returns the plan that makes their picture."""
        with about(str(origin)):
            planner = BurstPlanner(reference, self.options, self.format, self.merging.aligns)
        total, waiting = origin.length and origin.length * len(self.inputs), deque([origin])

        def candidates() -> Iterator[Candidate | str]:
            for origin, frame in others:
                waiting.append(origin)
                with about(str(origin)):
                    candidate = frame.cause if isinstance(frame, InputError) else planner.candidate(frame)
                yield candidate

        for use in planner.burst.add(candidates()):
            with about(str(origin := waiting.popleft())):
                if use.left_out:
                    warn(f"left out: {use.left_out}")
            if self.listen:
                self.listen(origin, use, total)
        return planner.plan()


def merge_to_array(inputs: Iterable[Input | NDArray], options: Options, merging: Merging) -> NDArray:
    job = _Job(with_folders_opened(inputs, options), fitted_to(None, options), merging)
    with job.reference() as (origin, reference, others):
        return ArrayRenderer(job.plan(origin, reference, others))(reference.samples)


def merge_to_file(
    inputs: Sequence[str],
    output: str,
    options: Options,
    merging: Merging,
    format_name: str | None,
    *,
    overwrite: bool,
    listen: Listener,
    inspect: Callable[[Picture], Picture],
) -> Plan:
    """Merges files and folders into the output that a user named, and returns the plan of the picture."""
    files = with_folders_opened(inputs, options)
    protected = [*files, *(sidecar for file in files for sidecar in sidecar_paths(file)), *files_named_by(options)]
    guard_inputs(output, protected)
    options = fitted_to(output_format := format_for(output, format_name), options)
    job, settings = _Job(files, options, merging, output_format, listen), checksum_of_merge(options, merging)
    destination = Destination(output, output_format, options, settings, protected, overwrite)
    with job.reference() as (origin, reference, others):
        guard = Guard(protected, overwrite, ProvenanceTag(settings, of_bytes=checksum_of_samples(reference.samples)))
        guard.check(output, may_be_equal=not destination.tags_inside)
        plan = job.plan(origin, reference, others)
    destination.write(output, guard, [inspect(develop(reference, plan))], 1)
    return plan
