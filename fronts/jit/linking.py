"""Compiling kernels only as far as they need.

Numba optimises each function, and makes machine code of it, together with all that it calls. So code
five calls deep is compiled six times, of which only the last is ever run. It also optimises three times,
to prune reference counts that kernels do not have.
"""

from collections.abc import Sequence
from copy import copy
from functools import partial
from typing import Any, ClassVar

from llvmlite import binding
from numba.core import codegen, compiler, typed_passes

from paretoshop.fronts.jit.lowering import KernelLowering, call_type

_Library: Any = getattr(codegen, "JITCodeLibrary", object)
_LIBRARY_HOOKS = (
    "_optimize_functions",
    "_optimize_final_module",
    "_get_module_for_linking",
    "_ensure_finalized",
)

_NEVER_INLINED = 150  # lines of optimised code; LLVM inlines up to about 50 instructions
# For closures, array expressions and the release of references.
_NEEDLESS_PASSES = {"InlineClosureLikes", "NopythonRewrites", "IRLegalization"}


def _last_of_each(libraries: list[Any]) -> list[Any]:
    return list(dict.fromkeys(reversed(libraries)))[::-1]


class _KernelLibrary(_Library):  # type: ignore[misc]
    """It links all that its kernel calls, and optimises what no earlier kernel has."""

    optimised_in: ClassVar[dict[str, "_KernelLibrary"]] = {}  # by a function's name

    def add_linking_library(self, library: Any) -> None:
        """Callers come first, since a function is linked only if something calls it by then."""
        super().add_linking_library(library)
        needed = _last_of_each([*self._linking_libraries, *getattr(library, "callees", ())])
        self._linking_libraries: list[Any] = [
            each for each in needed if getattr(each, "function", None) not in self.optimised_in
        ]

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes = self._codegen._module_pass_manager()
        if isinstance(passes, tuple):  # LLVM's newer manager comes with its builder
            passes[0].run(self._final_module, passes[1])
        else:
            passes.run(self._final_module)
        module = self._final_module
        missing = [function.name for function in module.functions if function.is_declaration]
        for function in module.functions:
            if function.linkage.name == "linkonce_odr" and str(function).count("\n") > _NEVER_INLINED:
                self.optimised_in[function.name] = self
        for earlier in dict.fromkeys(filter(None, map(self.optimised_in.get, missing))):
            module.link_in(earlier._get_module_for_linking(), preserve=True)


class _LinkOnlyLibrary(_KernelLibrary):
    """It only notes what it calls, for the kernel at the top to link."""

    callees: Sequence[Any] = ()
    _final_module: Any

    def add_linking_library(self, library: Any) -> None:
        self.callees = _last_of_each([*self.callees, library, *getattr(library, "callees", ())])

    def _optimize_final_module(self) -> None:
        """No machine code. Only the variables stay, in which Numba notes each function's environment."""
        self._linkable = self._final_module
        for function in self._linkable.functions:
            if not function.is_declaration and function.linkage.name == "external":
                self.function = function.name
                function.linkage = "linkonce_odr"  # a caller may get it along several paths
        variables = [str(each) for each in self._linkable.global_variables if each.linkage.name == "common"]
        self._final_module = binding.parse_assembly("\n".join(variables))
        self._final_module.data_layout = self._codegen._data_layout

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        return self._linkable


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    """With a Numba whose libraries lack these private hooks, it links in the usual, slower way."""

    library: Any = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        generator = self.state.targetctx.codegen()
        if all(hasattr(_Library, hook) for hook in _LIBRARY_HOOKS) and hasattr(
            generator, "_module_pass_manager"
        ):
            self.state.library = self.library(generator, function.__qualname__)
            self.state.library.enable_object_caching()
        typing = self.state.typingctx = copy(self.state.typingctx)
        typing.resolve_function_type = partial(call_type, typing.resolve_function_type)
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [
            (KernelLowering if step is typed_passes.NativeLowering else step, text)
            for step, text in pipeline.passes
            if step.__name__ not in _NEEDLESS_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


class LinkOnlyCompiler(KernelCompiler):
    library = _LinkOnlyLibrary
