"""Compiling inner kernels only as far as their callers need.

Numba optimises each function, and makes machine code of it, together with all that it calls. So code
five calls deep is compiled six times, of which only the last is ever run.
"""

from typing import Any

from numba.core import codegen, compiler

_Library: Any = getattr(codegen, "JITCodeLibrary", object)
_HOOKS = ("_optimize_final_module", "_get_module_for_linking", "_ensure_finalized")


class _LinkOnlyLibrary(_Library):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        self._linkable = self._final_module.clone()
        for function in self._linkable.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"  # a caller may get it along several paths
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # no machine code

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        return self._linkable


class LinkOnlyCompiler(compiler.Compiler):  # type: ignore[misc]
    """With a Numba that lacks these private hooks, it is the usual, slower compiler."""

    def compile_extra(self, function: Any) -> Any:
        if all(hasattr(_Library, hook) for hook in _HOOKS):
            self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
