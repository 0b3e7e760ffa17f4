"""With an empty cache, small jobs run the kernels as Python."""

import json
import math
import multiprocessing
import os

import numpy as np
import pytest

from superlevel_kernels.interpreting import interpret
from tests.conftest import ROOT
from tests.hosting.analyses import answers
from tests.hosting.conftest import AS_INSTALLED, output

WATCHING = """
from superlevel_kernels import first_call
from superlevel_kernels.space.distance import _standardise, standard_weights

def route(n=3):
    assert standard_weights(np.arange(float(n))[None])[0] > 0
    if not _standardise.signatures:
        return "python"
    return "cache" if _standardise.compiled.stats.cache_hits else "compiled"
"""


@pytest.fixture
def cold(start, tmp_path):
    """Run scripts that share a cache, which is empty at first."""
    paths = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
    variables = {"NUMBA_CACHE_DIR": tmp_path / "cache", "PYTHONPATH": paths}
    return lambda code: output(start(code, preamble=AS_INSTALLED + WATCHING, **variables))


def test_python_gives_the_compiled_answers_to_the_last_bit(cold, tmp_path):
    code = """
        import json, sys
        from tests.hosting.analyses import answers
        first_call._SECONDS_PER_KERNEL = first_call._LARGE = np.inf
        print(json.dumps(answers()))
        kernels = {
            found.__name__
            for name, module in sys.modules.items() if name.startswith("superlevel_kernels")
            for found in vars(module).values() if isinstance(found, first_call.Kernel)
        }
        print(*kernels)
    """
    found, kernels = cold(code).split("\n")
    assert json.loads(found) == answers()
    files = [file for file in (tmp_path / "cache").rglob("*") if file.is_file()]
    assert {file.suffix for file in files} == {".spent"}
    assert {file.name.partition("-")[0] for file in files} == set(kernels.split())


def test_small_jobs_in_new_processes_come_to_fill_the_cache(cold):
    """Each process has spent two thirds of the price."""
    code = """
        first_call._SECONDS_PER_KERNEL, first_call._SECONDS_PER_LOOK = 29, 10
        print(route(), route())
    """
    routes = [cold(code) for _ in range(3)]
    assert routes == ["python python", "python compiled", "cache cache"]


@pytest.mark.parametrize(
    "code", ["print(route(30_000))", "first_call.compile_at_once(); print(route())"]
)
def test_large_data_and_long_work_are_compiled_at_once(cold, code):
    assert cold(code) == "compiled"


def test_compiled_code_can_call_a_kernel_that_has_run_as_python(cold):
    code = """
        import numba
        print(route(), numba.njit(lambda x: standard_weights(x))(np.array([[2.0, 4.0, 6.0]])))
    """
    assert cold(code) == "python [0.5]"


def test_threads_and_forks_agree_while_a_kernel_changes_route(cold, here):
    if "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("this platform cannot fork")
    code = """
        import multiprocessing
        from concurrent.futures import ThreadPoolExecutor

        def work(_):
            return str(answer(100)), {route() for _ in range(200)} != {"python"}

        answer(100)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(set(map(str, pool.map(answer, [100] * 4))))
        first_call._SECONDS_PER_LOOK = 0.01
        with ThreadPoolExecutor(4) as pool:
            print(set(pool.map(work, range(4))))
    """
    expected = str(here["answer"](100))
    assert cold(code) == f"{ {expected} }\n{ {(expected, True)} }"


def test_python_neither_raises_nor_warns_where_compiled_code_would_not():
    def edges(x):
        return math.log(x), math.exp(1e3 - x), math.sqrt(x - 1), 1 / x, np.int32(7)

    found = interpret(edges, (0.0,))
    np.testing.assert_equal(found, (-math.inf, math.inf, math.nan, math.inf, 7))
    assert [type(value) for value in found] == [float] * 4 + [int]
