"""Keeps machine code and built programs between runs, in a folder that only its owner can write to.

Errors are ignored, because code that cannot be loaded or saved is simply compiled again.
"""

import os
import re
import stat
from contextlib import suppress
from hashlib import sha256

FOLDER_VARIABLE = "DEMOSAIC_CACHE"
MOST_FILES, LARGEST_FILE = 200, 2**25
_CHECKSUM_BYTES = 32


def _folder() -> str | None:
    """Returns the cache's folder, or None if caching is switched off or there is no place for it."""
    if (chosen := os.environ.get(FOLDER_VARIABLE)) is not None:
        return chosen or None
    from platformdirs import user_cache_dir

    # A user with no home folder, as in some containers, gets an error or a relative path, by platformdirs' version.
    with suppress(RuntimeError):
        if os.path.isabs(folder := user_cache_dir("demosaic", appauthor=False, opinion=False)):
            return folder
    return None


def _is_private(status: os.stat_result) -> bool:
    return not hasattr(os, "geteuid") or (status.st_uid == os.geteuid() and not status.st_mode & 0o022)


def _name(key: str) -> str:
    return f"{sha256(key.encode()).hexdigest()}.code"


def _checksum(name: str, code: bytes) -> bytes:
    """Returns a hash of the name and the code, so that a valid file renamed for another program is not run."""
    return sha256(name.encode() + code).digest()


def load(key: str) -> bytes | None:
    folder, name = _folder(), _name(key)
    with suppress(OSError):
        if folder and _is_private(os.stat(folder)):
            status = os.lstat(path := os.path.join(folder, name))
            if stat.S_ISREG(status.st_mode) and _is_private(status):
                with open(path, "rb") as file:
                    checksum, code = file.read(_CHECKSUM_BYTES), file.read(min(status.st_size, LARGEST_FILE))
                return code if checksum == _checksum(name, code) else None
    return None


def save(key: str, code: bytes) -> None:
    import tempfile

    folder, name = _folder(), _name(key)
    if not folder:
        return
    with suppress(OSError):
        os.makedirs(folder, 0o700, exist_ok=True)
        if not _is_private(os.stat(folder)):
            return
        descriptor, partial = tempfile.mkstemp(".code", "partial-", folder)
        try:
            with open(descriptor, "wb") as file:
                file.write(_checksum(name, code) + code)
            os.replace(partial, os.path.join(folder, name))
        except BaseException:
            os.unlink(partial)
            raise
        _forget_oldest(folder)


def _forget_oldest(folder: str) -> None:
    ours = [entry for entry in os.scandir(folder) if re.fullmatch(r"([0-9a-f]{64}|partial-\w{8})\.code", entry.name)]
    for entry in sorted(ours, key=lambda entry: entry.stat().st_mtime)[:-MOST_FILES]:
        os.unlink(entry.path)
