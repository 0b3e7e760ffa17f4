import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import pytest

import superlevel as sl
from tests.hosting.conftest import output


def test_eight_threads_at_once(here):
    X, y = here["trial"](20_000)
    design = sl.Design(X)
    calls = [
        lambda: sl.iss(X, y, 0.5),
        lambda: design.select(y, 0.5),
        lambda: design.select(y, 0.6, side="two-sided", neighbourhoods="adaptive"),
        lambda: sl.glm(X, y, 0.5, rng=0),
    ]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda call: str(call()), calls * 4))
    assert together == [str(call()) for call in calls] * 4


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_process_pools_after_earlier_use(method, here, start):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this platform cannot {method}")
    code = f"""
        import multiprocessing
        if __name__ == "__main__":
            serial = answer(20_000)
            with multiprocessing.get_context({method!r}).Pool(2) as pool:
                print(pool.map(answer, [20_000] * 4) == [serial] * 4)
    """
    assert output(start(code)) == "True"


def test_four_processes_on_an_empty_cache(here, start, tmp_path):
    cache = tmp_path / "cache"
    processes = [start("print(answer())", NUMBA_CACHE_DIR=cache) for _ in range(4)]
    assert [output(process) for process in processes] == [str(here["answer"]())] * 4
    code = """
        from numba.core import event
        with event.install_recorder("numba:compile") as compiled:
            print(answer(), len(compiled.buffer))
    """
    assert output(start(code, NUMBA_CACHE_DIR=cache)) == f"{here['answer']()} 0"
