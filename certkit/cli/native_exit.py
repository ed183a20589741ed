"""OpenBLAS calls C's exit(1) when it runs out of memory, and 1 would read as a proved refutation."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def native_exit_becomes(code: int) -> Iterator[None]:
    """Meanwhile, a library that ends the process ends it with this code. Only glibc lets such a hook be removed."""
    libc = ctypes.CDLL(None) if sys.platform == "linux" else None
    if libc is None or not hasattr(libc, "gnu_get_libc_version"):
        yield
        return
    armed = True

    def leave(_: object) -> None:
        if armed:
            try:
                os.write(2, b"certkit: a library ended the process, which decides nothing; memory may have run out\n")
            finally:
                os._exit(code)

    hook = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(leave)
    libc["__cxa_atexit"](hook, None, hook)  # The last argument is the key by which it is run and removed below.
    try:
        yield
    finally:
        armed = False
        libc["__cxa_finalize"](hook)
