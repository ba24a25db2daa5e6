"""Locks that the kernel drops when their holders die, so that kill -9 leaves none behind."""

import errno
import fcntl
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cfdlink.errors import ComputationError
from cfdlink.notices import Notice

_HELD = (errno.EAGAIN, errno.EACCES)


@contextmanager
def exclusive(path: Path, what: str, *, patience: float = 0.5) -> Iterator[int]:
    """Hold the lock file ``path``, or say who does. A child that inherits the descriptor shares the lock."""
    with path.open("a+b") as stream:
        # A child that is a shell would overwrite a low descriptor with its own redirections.
        descriptor = fcntl.fcntl(stream, fcntl.F_DUPFD_CLOEXEC, 20)
    try:
        if not _acquire(descriptor, patience):
            holder = os.pread(descriptor, 200, 0).decode(errors="replace").strip() or "another process"
            raise ComputationError(f"{what} is in use by {holder}. Wait for it to end, or stop it.")
        with suppress(OSError):  # the note is a courtesy, and a full disk must not hide the real error
            os.ftruncate(descriptor, 0)
            os.pwrite(descriptor, f"another process (pid {os.getpid()} on {socket.gethostname()})\n".encode(), 0)
        yield descriptor
    finally:
        os.close(descriptor)


def _acquire(descriptor: int, patience: float) -> bool:
    # Some patience is needed even against no rival, because ``is_held`` takes the lock for an instant.
    deadline = time.monotonic() + patience
    while True:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in _HELD:
                text = "This file system has no locks, so a second cfdlink on the same folder would go unnoticed."
                Notice("no-file-locks", text).warn()
                return True
            if time.monotonic() > deadline:
                return False
            time.sleep(0.02)
        else:
            return True


def is_held(path: Path) -> bool:
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except OSError:
        return False
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in _HELD
    finally:
        os.close(descriptor)
    return False
