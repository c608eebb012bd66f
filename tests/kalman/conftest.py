import ctypes
import platform

import pytest

M_PERTURB = -6


@pytest.fixture(autouse=True)
def fresh_memory_is_nan():
    """The kernels read past the ends of rows, times zero. Under glibc, make unwritten memory show up."""
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(M_PERTURB, 256)  # new memory gets the complement of the low byte: all ones
    yield
    libc.mallopt(M_PERTURB, 0)
