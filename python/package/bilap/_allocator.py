"""Loads the compiled module, before any other module does.

Its allocator maps a gigabyte at once if it can. Under a ulimit that could leave nothing for NumPy or for a
thread's stack, so there it is told to take small steps.
"""

import importlib
import os
import sys

SETTING = "MIMALLOC_ARENA_RESERVE"


def _is_limited() -> bool:
    if sys.platform != "linux":
        return False
    import resource

    limits = (resource.RLIMIT_AS, resource.RLIMIT_DATA)
    return any(resource.getrlimit(limit)[0] != resource.RLIM_INFINITY for limit in limits)


if _is_limited() and SETTING not in os.environ:
    os.environ[SETTING] = "64MiB"
    try:
        importlib.import_module("._native", __package__)
    finally:
        del os.environ[SETTING]
