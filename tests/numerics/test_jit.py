import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from copulavar.numerics.jit import kernel, real, vector

HELPER = """
from copulavar.numerics.jit import inline

@inline
def scaled(x):
    return {} * x
"""
KERNELS = """
import sys
import numpy as np
from copulavar.numerics.jit import kernel, real, vector
from helper import scaled

@kernel(real(vector))
def first(x):
    return scaled(x[0])

@kernel(real(vector))
def caller(x):
    return first(x) + 1

@kernel(real(vector))
def unused(x):
    return no_such_name

print(caller(np.ones(1)), "numba.np.linalg" in sys.modules)
"""


@kernel(real(vector, real))
def shifted(x, by):
    return x[0] + by


def test_first_calls_on_several_threads_convert_their_arguments_and_refuse_others():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda by: shifted(np.ones(1), by), range(4))) == [1, 2, 3, 4]
    with pytest.raises(TypeError, match="No matching definition"):
        shifted(np.ones((1, 1)), 1.0)


@pytest.mark.long
def test_the_cache_needs_no_compiler_follows_helpers_and_survives_damage(tmp_path):
    def run(factor):
        (tmp_path / "helper.py").write_text(HELPER.format(factor))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", tmp_path / "kernels.py"]
        return subprocess.check_output(command, env=environment, text=True).split()

    (tmp_path / "kernels.py").write_text(KERNELS)
    assert run(2) == ["3.0", "True"]
    assert run(2) == ["3.0", "False"]
    assert run(5) == ["6.0", "True"]
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:50])
    assert run(5) == ["6.0", "True"]
    assert run(5) == ["6.0", "False"]
