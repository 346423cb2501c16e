"""Getting bytes to a path without ever leaving half a file.

A regular file is written under a temporary name beside it, then renamed. A stream (standard
output, a device, a named pipe) must not be replaced, so it is written directly.
"""

import os
import re
import secrets
import stat
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO

from mpyc_tpsi.errors import InputError

STDOUT = "-"


def status(file: str | int) -> os.stat_result | None:
    """Return the status of a path or a descriptor, or None if there is no such file."""
    try:
        return os.stat(file)
    except OSError:
        return None


def same_file(a: str | int, b: str | int) -> bool:
    """Tell whether two paths or descriptors lead to one existing file."""
    first, second = status(a), status(b)
    if first is None or second is None or not first.st_ino:
        return False  # Windows gives NUL, the console and all pipes the same number, 0
    return os.path.samestat(first, second)


def is_stdout(path: str) -> bool:
    """Tell whether `path` is standard output, under whichever name."""
    return path == STDOUT or same_file(path, 1)


def is_discarded(path: str) -> bool:
    """Tell whether `path` is the null device."""
    if sys.platform == "win32":
        return re.fullmatch(r"(?i)(?:.*[/\\])?nul:?", path) is not None
    return path != STDOUT and same_file(path, os.devnull)


def is_stream(path: str) -> bool:
    """Tell whether `path` is to be written in place, rather than replaced."""
    if is_stdout(path):
        return True
    found = status(path)
    if found is None or stat.S_ISDIR(found.st_mode):
        return False
    # These may lead to a regular file, but one that the shell has opened for us.
    descriptor = os.path.abspath(path).startswith(("/dev/stderr", "/dev/fd/", "/proc/self/fd/"))
    return descriptor or not stat.S_ISREG(found.st_mode)


def is_terminal(path: str) -> bool:
    """Tell whether what is written to `path` appears on a terminal."""
    if is_discarded(path):
        return False  # although Windows says that NUL is one
    if is_stdout(path):
        return sys.stdout is not None and sys.stdout.isatty()
    found = status(path)
    if found is None or not stat.S_ISCHR(found.st_mode):
        return False
    with _explained(path), open(path, "ab") as device:
        return device.isatty()


def check_writable(path: str) -> None:
    """Raise InputError unless `write_all` can be expected to write `path`."""
    if is_stdout(path):
        if sys.stdout is None:
            raise InputError("standard output is closed: name a file with -o")
        return
    if not path:
        raise InputError("an output path is empty: name a file")
    if os.path.isdir(path) or not os.path.basename(path):
        raise InputError(f"cannot write {path!r}: it is a directory; name a file in it")
    with _explained(path), suppress(FileNotFoundError):  # a link loop or an overlong name raises
        if stat.S_ISSOCK(os.stat(path).st_mode) or not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path!r}: it is not writable; choose another path")
    if is_stream(path):
        return  # opening a named pipe would wait for its reader, and closing it would end it
    directory = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(directory):
        raise InputError(f"cannot write {path!r}: no directory {directory!r}; create it first")
    with _explained(path):
        probe = _new_file_beside(path)
        probe.close()
        os.unlink(probe.name)


def check_not_in_use(path: str) -> None:
    """Raise InputError if a program has locked the file, as Excel does on Windows."""
    if not is_stream(path):
        with _explained(path), suppress(FileNotFoundError):
            try:
                os.close(os.open(path, os.O_WRONLY))
            except PermissionError:
                raise InputError(
                    f"cannot write {path!r}: it is open in another program, or protected; "
                    "close it, or choose another path"
                ) from None


def check_room(path: str) -> None:
    """Write beside a writable path, since the free space that a disk states ignores quotas."""
    if is_stream(path):
        return
    try:
        with tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))) as probe:
            probe.write(os.urandom(2**16))  # an empty file can be made even on a full disk
            probe.flush()
            os.fsync(probe.fileno())
    except OSError as error:
        raise InputError(
            f"cannot write {path!r}: {error.strerror}; make room, or choose another path"
        ) from None


def write_all(contents: Mapping[str, bytes]) -> None:
    """Write each path's bytes. No file is replaced until all of them are on disk.

    If one then cannot be replaced, its bytes are kept beside it, and InputError says where.
    """
    streams = [path for path in contents if is_stream(path)]
    staged: dict[str, str] = {}  # path -> its temporary file
    problems = []
    try:
        for path, data in contents.items():
            if path not in streams:
                with _explained(path), _new_file_beside(path) as file:
                    staged[path] = file.name
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                _keep_permissions(path, staged[path])
        for path in list(staged):
            try:
                os.replace(staged[path], os.path.realpath(path))  # a link stays a link
            except OSError as error:
                kept = _keep_beside(path, staged[path])
                reason = f"{error.strerror}; is it open in another program?"
                problems.append(f"cannot replace {path!r} ({reason}), so the result is in {kept!r}")
            del staged[path]
    finally:
        for temporary in staged.values():
            with suppress(OSError):
                os.unlink(temporary)
    # Streams come last, so that the files do not wait for someone to leave a pager.
    for path in streams:
        with _explained(path), suppress(BrokenPipeError):  # the reader has seen enough
            _write_stream(path, contents[path])
    if problems:
        raise InputError("; ".join(problems))


def _new_file_beside(path: str) -> IO[bytes]:
    """Create a private file. On Windows, `tempfile` keeps trying in a directory that it may not."""
    directory = os.path.dirname(os.path.realpath(path))
    name = os.path.join(directory, f".mpyc-tpsi-{secrets.token_hex(8)}.tmp")
    return open(name, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))


def _keep_beside(path: str, temporary: str) -> str:
    """Name a finished file like `path` if possible, as out-1f2e3d4c.csv. Return its name."""
    stem, extension = os.path.splitext(os.path.realpath(path))
    name = f"{stem}-{secrets.token_hex(4)}{extension}"
    try:
        os.rename(temporary, name)
    except OSError:
        return temporary
    return name


def _keep_permissions(path: str, replacement: str) -> None:
    """Give `replacement` the owner and mode of `path`. If that fails, it stays private."""
    with suppress(OSError):
        old = os.stat(path)
        if sys.platform != "win32":
            os.chown(replacement, old.st_uid, old.st_gid)
        os.chmod(replacement, old.st_mode & 0o777)


def _write_stream(path: str, data: bytes) -> None:
    if not is_stdout(path):
        with open(path, "ab") as stream:
            stream.write(data)
        return
    try:
        sys.stdout.flush()
        rest = memoryview(data)
        while rest:  # under `python -u`, a write may take only a part
            rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()
    except OSError:
        # Python flushes again at exit, and would complain about what is left in the buffer.
        with open(os.devnull, "wb") as null:
            os.dup2(null.fileno(), sys.stdout.fileno())
        raise


@contextmanager
def _explained(path: str) -> Iterator[None]:
    """Turn an OSError into a one-line InputError about `path`."""
    try:
        yield
    except OSError as error:
        name = "standard output" if path == STDOUT else repr(path)
        reason = error.strerror or error
        raise InputError(f"cannot write {name}: {reason}; choose another path") from None
