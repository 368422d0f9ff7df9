"""The memory allocator's settings, for processes that run nothing but copulavar."""

import ctypes
import platform
from functools import cache

# glibc's M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD, in bytes.
_MALLOC_OPTIONS = {-1: 2**29, -2: 2**26, -3: 2**25}


@cache
def keep_freed_memory() -> None:
    """Stop malloc from returning memory, or each day's arrays would be paged in anew."""
    if platform.libc_ver()[0] == "glibc":
        for option, size in _MALLOC_OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, size)
