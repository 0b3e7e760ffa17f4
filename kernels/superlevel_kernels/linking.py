"""Compiles a part of a kernel once, and only as far as LLVM code for its callers to link.

Numba's own `register_jitable` compiles a function again for each kind of caller. It also
optimises it and emits machine code, with all that it calls, though only the kernel's is ever run.
Should Numba rename the private stages that are replaced here, it would only do more work.
"""

import gc
from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

_PARTS: set[str] = set()  # their symbols


class _OptimisedWhole(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # A call copies every field of every array, unless LLVM knows all the callers.
        for function in self._final_module.functions:
            if function.name in _PARTS and not function.is_declaration:
                function.linkage = "internal"
        super()._optimize_final_module()


class KernelCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _OptimisedWhole(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()  # compiling makes millions of objects, and collecting them takes a tenth of it
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    # CPython maps memory for frames in small chunks, and a deep compilation would map and unmap one
    # at every other call. A large frame here leaves room for all those below it.
    compile_extra.__code__ = compile_extra.__code__.replace(co_stacksize=2**17)


class _ForLinking(_OptimisedWhole):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"  # or Numba would do this to a copy
        self._finalized = True


def register(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Let compiled code call a Python function, with every argument by position."""

    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        context = cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, options | {"nopython": True})
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        library = _ForLinking(context.codegen(), function.__name__)
        return compiler.compile_extra(
            cpu_target.typing_context, context, function, arguments, None, flags, {}, library
        )

    class Typing(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: tuple[Any, ...], _: Any) -> Any:
            return compiled(tuple(map(types.unliteral, arguments))).signature

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = compiled(signature.args)
        _PARTS.add(result.fndesc.llvm_func_name)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)
