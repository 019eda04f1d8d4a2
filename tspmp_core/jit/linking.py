"""Letting kernels call each other at little cost in compile time. This leans on numba's internals.

Left to itself, numba optimises every function together with all that it calls, and makes machine
code of it. An inner kernel then goes through LLVM once for each level of calls above it. Here a
kernel is only translated. What Python calls is optimised once, with all the kernels that it uses.
"""

from collections.abc import Callable, Sequence
from functools import cache
from inspect import signature
from typing import Any

import numba
from llvmlite import binding
from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin

from tspmp_core.jit import clock
from tspmp_core.jit.references import by_reference, mark_references

Function = Callable[..., Any]

# Without numba's runtime, arrays pass between kernels with no reference counting.
OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Translation(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of one function for these types of arguments, without that of its callees."""

    def __init__(self, function: Function, kinds: Sequence[Any]) -> None:
        super().__init__(cpu_target.target_context.codegen(), function.__name__)
        self._kinds = kinds

    def add_ir_module(self, module: Any) -> None:
        if own := [one for one in module.functions if not one.is_declaration]:
            mark_references(cpu_target.target_context, own[0], self._kinds)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Only put variables into registers, which leaves far less code to inline."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self) -> dict[Any, None]:
        found = {self: None}
        for one in dict.fromkeys(self._linking_libraries):
            found |= one.with_callees() if isinstance(one, _Translation) else {one: None}
        return found


@cache
def _translate(function: Function, kinds: tuple[Any, ...], inline: bool) -> Any:
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, OPTIONS | {"forceinline": inline})
    flags.no_compile = flags.no_cpython_wrapper = True
    contexts = cpu_target.typing_context, cpu_target.target_context
    library = _Translation(function, kinds)
    return compiler.compile_extra(*contexts, function, kinds, None, flags, {}, library)


def define(name: Function, pick: Callable[[Sequence[Any]], Function], inline: bool) -> Any:
    """Let compiled code call `name`. It runs what `pick` gives for the types of its arguments.

    Returns the type that `name` then has.
    """

    class Template(templates.AbstractTemplate):  # type: ignore[misc]
        key, prefer_literal = name, False

        def generic(self, given: Sequence[Any], named: Any) -> Any:
            bound = signature(function := pick(given)).bind(*given, **named)
            bound.apply_defaults()
            known = (
                one if isinstance(one, types.Type) else numba.typeof(one) for one in bound.args
            )
            kinds = tuple(by_reference(types.unliteral(one)) for one in known)
            return _translate(function, kinds, inline).signature.replace(pysig=bound.signature)

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = _translate(pick(signature.args), signature.args, inline)
        is_inner = isinstance(context.active_code_library, _Translation)
        context.add_linking_libs([callee.library] if is_inner else callee.library.with_callees())
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    templates.infer_global(name, kind := types.Function(Template))
    lower_builtin(name, types.VarArg(types.Any))(call)
    return kind


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """Once, at level 2. numba's two rounds at level 3 give no faster kernels."""
        passes, builder = self._codegen._module_pass_manager(opt=2)
        passes.run(self._final_module, builder)


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        library = _Whole(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)


class Entry(CPUDispatcher):  # type: ignore[misc]
    """What Python calls to run a kernel. Other kernels call the kernel itself."""

    def __init__(self, function: Function) -> None:
        self._kind = define(function, lambda _: function, inline=False)
        # numba needs each parameter by name.
        names = ", ".join(signature(function).parameters)
        outer = eval(
            f"lambda {names}: f({names})", {"f": function, "__name__": function.__module__}
        )
        outer.__name__ = outer.__qualname__ = function.__name__
        super().__init__(outer, targetoptions=OPTIONS | {"nogil": True}, pipeline_class=_Compiler)

    def compile(self, kinds: Any) -> Any:
        """numba also loads from the cache here."""
        with clock.paused():
            return super().compile(kinds)

    @property
    def _numba_type_(self) -> Any:
        return self._kind
