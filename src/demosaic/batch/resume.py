"""What a batch does about a file that lies where an output belongs.

It replaces only its own untouched or cut-short output of the same input, and skips that if it is up to date.
"""

import os
from collections.abc import Callable

from demosaic.batch.jobs import Job, Settings
from demosaic.conversion import stamp_v1
from demosaic.conversion.checksums import InputChecksums
from demosaic.conversion.earlier import Earlier, State, examine, is_a_stub
from demosaic.conversion.guard import KeptError, guard_irreplaceable, guard_own_work
from demosaic.conversion.note import origin_of
from demosaic.conversion.seal import holds_a_stamp

Checksums = Callable[[], InputChecksums]


def _changed_at(path: str) -> int:
    """A copy can keep the time of modification, but not that of the last change of status."""
    status = os.stat(path)
    return max(status.st_mtime_ns, status.st_ctime_ns)


def _has_this_content(job: Job, earlier: Earlier, checksums: Checksums) -> bool:
    """Whether the stamp's checksums are the input's."""
    if earlier.stamp is None:
        return False
    if earlier.stamp.version > 1:
        return earlier.stamp.input == checksums()
    with open(job.input, "rb") as file:
        return earlier.stamp.input.head == stamp_v1.input_checksum(file)


def _has_an_earlier_version(job: Job, earlier: Earlier, checksums: Checksums) -> bool:
    """Whether the output shows this input as it was before a change, rather than another picture of the same name.

    A second card may be mounted where the first one was, so the place alone proves nothing.
    """
    if earlier.stamp is None or earlier.stamp.version == 1 or earlier.origin not in ("", origin_of(job.input)):
        return False
    then, now = earlier.stamp.input, checksums()
    was_changed_since = _changed_at(job.input) >= os.stat(job.output).st_mtime_ns
    return (then.head == now.head or then.rest == now.rest) and (was_changed_since or bool(earlier.origin))


def _is_up_to_date(job: Job, settings: Settings, earlier: Earlier, checksums: Checksums) -> bool:
    if earlier.state is not State.UNTOUCHED or earlier.stamp is None:
        return False
    if os.stat(job.output).st_mtime < os.stat(job.input).st_mtime:
        return False
    if earlier.stamp.version > 1:
        return earlier.stamp.settings in settings.checksums_v2 and _has_this_content(job, earlier, checksums)
    # Version 1 summed only the start of the input, so the times must vouch for the rest.
    is_unchanged = _changed_at(job.input) <= _changed_at(job.output)
    return (
        is_unchanged and earlier.stamp.settings == settings.checksum_v1 and _has_this_content(job, earlier, checksums)
    )


def needs_making(job: Job, settings: Settings, checksums: Checksums) -> bool | KeptError:
    """Whether to write the output. Raises `OutputError` if what lies there must be kept.

    An error is returned for a file that may be ours but cannot show it. See `marked_output` for how that is settled.
    """
    if not os.path.isfile(job.output):
        return True
    if not settings.overwrite and _is_up_to_date(job, settings, examine(job.output, quickly=True), checksums):
        return False
    guard_irreplaceable(job.output, [job.input])
    if settings.overwrite:
        return True
    guard_own_work(job.output, earlier := examine(job.output))
    if earlier.state is State.ABSENT:
        return True
    if earlier.stamp is None:
        objection = KeptError("bears no stamp of demosaic's", job.output, is_foreign=True)
        if not holds_a_stamp(settings.format_name) or is_a_stub(job.output):
            return objection
        raise objection
    if not (_has_this_content(job, earlier, checksums) or _has_an_earlier_version(job, earlier, checksums)):
        raise KeptError("was made from another input", job.output)
    return True
