"""Our use of Numba's private hooks: each works today, and a kernel runs without it."""

import importlib
import sys

import numba
import numpy as np
import pytest
from numba.core import compiler, cpu

from paretoshop.fronts import jit
from paretoshop.fronts.jit import cache, linking, lowering

KERNELS = """
from paretoshop.fronts.jit import inner, kernel
from paretoshop.sample_constants import FACTOR

@inner
def scaled(number):
    return FACTOR * number

@kernel
def entry(number):
    return scaled(number) + 1
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Calls a kernel as a new process would. Gives its answer, and whether it had to be compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    numba.config.reload_config()
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("paretoshop.__path__", [*sys.modules["paretoshop"].__path__, str(tmp_path)])
    (tmp_path / "sample_kernels.py").write_text(KERNELS)

    def call(factor=2):
        (tmp_path / "sample_constants.py").write_text(f"FACTOR = {factor}")
        cache.sources_digest.cache_clear()
        importlib.invalidate_caches()
        entry = importlib.import_module("paretoshop.sample_kernels").entry
        answer = entry(10)
        del sys.modules["paretoshop.sample_kernels"], sys.modules["paretoshop.sample_constants"]
        return answer, not entry.stats.cache_hits

    yield call
    monkeypatch.undo()
    numba.config.reload_config()


def test_a_kernel_is_compiled_again_only_when_something_that_it_imports_changes(call):
    assert [call(), call(), call(factor=3), call()] == [(21, True), (21, False), (31, True), (21, False)]


@pytest.mark.parametrize("harm", [lambda old: old[:2000] + bytes(512) + old[2512:], lambda old: old[:999]])
def test_a_damaged_file_is_rebuilt(call, tmp_path, harm):
    call()
    [file] = (tmp_path / "cache/paretoshop").iterdir()
    file.write_bytes(harm(file.read_bytes()))
    assert [call(), call()] == [(21, True), (21, False)]


def test_a_folder_that_cannot_be_made_only_costs_time(call, tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert [call(), call()] == [(21, True), (21, True)]


def test_this_numba_has_every_hook():
    assert all(hasattr(linking._Library, hook) for hook in linking._LIBRARY_HOOKS)
    overridden = {name for name, value in vars(lowering._Lower).items() if callable(value)} - {"_address"}
    assert all(hasattr(numba.core.lowering.Lower, name) for name in overridden)
    assert {"_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"} <= jit._INNER_OPTIONS.keys()


def test_kernels_run_without_the_hooks(call, monkeypatch):
    monkeypatch.setattr(linking, "_Library", object)
    monkeypatch.delattr(compiler.CompileResult, "_reduce")
    assert [call(), call()] == [(21, True), (21, True)]
    monkeypatch.setattr(cpu, "CPUTargetOptions", object)
    assert jit._known(_nrt=False) == {}


def shuffle(records, grid, column, flags, narrow):
    records[-1] = records[np.uint64(0)]
    records[0].b += grid[-2, 1] // narrow[0]
    grid[narrow[1], np.uint64(2)] = column[-1] * 1.5
    flags[narrow[0]] = flags[0] or narrow[1] < records[1].a
    narrow[-1] = grid[1][0] ** 2 - (1 << narrow[1]) % -5


def test_indices_records_and_numbers_mean_what_they_do_in_python(call):
    def outcome(function):
        records = np.rec.array([(1, 2), (3, 4), (5, 6)], dtype=[("a", np.int64), ("b", np.int32)])
        grid = np.arange(12).reshape(3, 4)
        arrays = records, grid, grid[:, 1], np.zeros(2, bool), np.array([-1, 2, 0], np.int32)
        function(*arrays)
        return [each.tolist() for each in arrays]

    assert outcome(jit.kernel(shuffle)) == outcome(shuffle)


def test_a_kernel_holds_the_code_that_an_earlier_one_optimised(call, monkeypatch):
    monkeypatch.setattr(linking, "_NEVER_INLINED", 0)
    monkeypatch.setattr(linking._KernelLibrary, "optimised_in", {})
    steps = "".join(f"    cells[cells[{at}]] += {at}\n" for at in range(40))  # too long to inline
    names = {"jit": jit, "__name__": __name__}
    exec(f"@jit.inner\ndef shared(cells):\n{steps}", names)
    exec("def first(cells): shared(cells)\ndef second(cells): shared(cells); shared(cells)", names)
    first, second = (jit.kernel(names[name]) for name in ("first", "second"))
    twice, once = np.zeros((2, 9000), np.int64)
    first(twice), first(twice), second(once)
    assert once.any() and (once == twice).all()
    [library] = (each.library for each in second.overloads.values())
    [(name, earlier)] = linking._KernelLibrary.optimised_in.items()
    assert earlier is not library and not library.get_function(name).is_declaration
