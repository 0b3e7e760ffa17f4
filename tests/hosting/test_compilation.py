import shutil
from pathlib import Path

import numpy as np
from numba.core import event, types

import superlevel as sl
import superlevel_kernels
from superlevel.warmup import compile_all
from tests.hosting.conftest import AS_INSTALLED, output
from tests.inputs.test_ordinary_input import FORMS

EVERY_KERNEL = """
import sys
from numba.core.dispatcher import Dispatcher
from superlevel_kernels.first_call import Kernel

def every_kernel():
    return {
        getattr(found, "compiled", found)
        for name, module in sys.modules.items() if name.startswith("superlevel_kernels")
        for found in vars(module).values() if isinstance(found, Dispatcher | Kernel)
    }
"""


def count_versions():
    names = {}
    exec(EVERY_KERNEL, names)
    return {kernel.__name__: len(kernel.signatures) for kernel in names["every_kernel"]()}


def test_importing_compiles_nothing_and_loads_no_heavy_library(start):
    code = EVERY_KERNEL + (
        "heavy = {'pandas', 'statsmodels', 'sklearn', 'matplotlib', 'scipy.stats'}\n"
        "compiled = sum(len(kernel.signatures) for kernel in every_kernel())\n"
        "print(len(every_kernel()) > 20, compiled, heavy & set(sys.modules))"
    )
    assert output(start(code)) == "True 0 set()"


def test_the_kernels_import_without_the_rest(start):
    code = "import sys, superlevel_kernels; print('superlevel' in sys.modules)"
    assert output(start(code, preamble="")) == "False"


def test_after_the_warmup_no_input_or_option_compiles_again():
    compile_all()
    before = count_versions()
    with event.install_recorder("numba:compile") as compiled:
        for X, y in FORMS.values():
            sl.iss(X, y, 0.5, side="two-sided").upper.contains(X)
            sl.pvalues(X, y, np.float32(0.5), at=X, ties="index")
            sl.glm(X, y, 0.5, rng=0).lower.contains(X)
        X, y = FORMS["integer"]
        for procedure in ("iss", "holm", "mg-any", "split"):
            for test in (sl.Bounded(0, 1), sl.SubGaussian(1, 1), sl.Gaussian(), sl.Scan()):
                sl.iss(X, y, 0.5, procedure=procedure, test=test, neighbourhoods="adaptive")
            sl.iss(X, y, 0.5, procedure=procedure, calibration="exact", direction="unordered")
        for formula in ("x0 + C(x1 > 3)", "bs(x0, df=4) + x1", "x0 * x1"):
            sl.glm(X, y, 0.5, formula=formula, side="two-sided", rng=0)
        time, code = np.arange(len(y)) % 7 + 1, np.arange(len(y)) % 3
        sl.iss(X, sl.Survival(time, code, at=4, cause=1, measure="time-lost"), 1)
        sl.contrast(X, sl.Survival(time, code > 0), np.arange(len(y)) % 2, 1, rng=0)
        sl.iss(np.tile(X, (100, 1)) + np.arange(30_000)[:, None], np.tile(y, 100), 0.5)
    assert not compiled.buffer
    assert count_versions() == before


def test_the_warmup_reaches_every_kernel():
    compile_all()
    unused = {name for name, versions in count_versions().items() if not versions}
    assert unused <= {"_as_columns", "_as_vector", "_problem", "_hypotheses"}  # inside public ones


def test_kernels_behind_the_api_return_only_numbers():
    """Handing back anything else runs Python code, which crashes if Ctrl-C is pending."""
    compile_all()
    names = {}
    exec(EVERY_KERNEL, names)
    for kernel in names["every_kernel"]():
        if (
            kernel.__module__ != "superlevel_kernels.isotonic"
            and kernel is not superlevel_kernels.band_supremum
        ):
            for signature in kernel.nopython_signatures:
                returned = signature.return_type
                parts = returned if isinstance(returned, types.BaseAnonymousTuple) else [returned]
                assert all(isinstance(part, types.Number | types.NoneType) for part in parts), (
                    kernel
                )


def test_with_no_writable_cache(here, start, tmp_path):
    # A file where each folder should be stops even the root user.
    copy = shutil.copytree(
        Path(superlevel_kernels.__file__).parent,
        tmp_path / "superlevel_kernels",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for package in copy.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    blocked = copy / "__pycache__" / "home"
    code = """
        from superlevel_kernels.space.distance import _standardise, standard_weights
        print(answer(), _standardise.compiled.stats.cache_path, _standardise.signatures)
        while not _standardise.signatures:
            weight = standard_weights(np.array([[2.0, 4.0, 6.0]]))
        print(weight)
    """
    places = {"NUMBA_CACHE_DIR": None, "HOME": blocked, "XDG_CACHE_HOME": blocked}
    process = start(code, preamble=AS_INSTALLED, **places)
    assert output(process) == f"{here['answer']()} None []\n[0.5]"


def test_a_changed_callee_is_compiled_again(start, tmp_path):
    """As after an upgrade, which leaves the cache and the entry point's own file as they were."""
    copy = shutil.copytree(
        Path(superlevel_kernels.__file__).parent,
        tmp_path / "superlevel_kernels",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    code = """
        from superlevel_kernels.space import distance
        weight = distance.standard_weights(np.array([[2.0, 4.0, 6.0]]))[0]
        print(round(weight, 6), len(distance._standardise.compiled.stats.cache_hits))
    """

    def run():
        return output(start(code, NUMBA_CACHE_DIR=None))

    assert [run(), run()] == ["0.5 0", "0.5 1"]
    with (copy / "survival.py").open("a", encoding="utf-8") as unrelated:
        unrelated.write("# edited\n")
    assert run() == "0.5 1"
    callee, result = copy / "space" / "tree.py", "return min(low, other_low), max(high, other_high)"
    assert result in callee.read_text("utf-8")
    callee.write_text(callee.read_text("utf-8").replace(result, "return low, low"), "utf-8")
    assert run() == "1.0 0"  # the weight of a constant column


def test_with_the_jit_disabled(here, start):
    code = """
        import warnings
        import superlevel_kernels as kernels
        X, y = trial(150)
        noisy = y + X[::-1, 0]
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            print(answer())
            print(sl.iss(X, y, 0.4, calibration="exact", neighbourhoods="adaptive"))
            print(sl.iss(X.round(1), y, 0.4, procedure="mg-all", ties="index"))
            print(sl.iss(X, noisy, 0.6, test=sl.Gaussian(), procedure="split", rng=0))
            print(sl.iss(X, noisy, 0.6, test=sl.SubGaussian(0.3)).adjusted_pvalues().round(8))
            print(sl.glm(X, y, 0.5, rng=0, draws=512).n_selected)
            print(kernels.iss_select(X, y * 1.0, 0.4, 0.1, "bounded", 1.0, 0.5).sum())
    """
    assert output(start(code, NUMBA_DISABLE_JIT=1)) == output(start(code))
