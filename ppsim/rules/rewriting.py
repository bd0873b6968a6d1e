"""Checking or rewriting the calls that numba would get wrong, before it works out the types."""

import inspect
import operator
from typing import Any

import numpy as np
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import TypingError
from numba.core.ir import Assign, Const, Expr, FreeVar, Global
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.core.untyped_passes import InlineClosureLikes

from .errors import ours, uncompiled
from .stand_ins import BY_KEY, check_power, untied, widened, with_keys

#: Each copy of `with_keys` claims a file of its own. This has the user's call for each such file.
_places: dict[str, Any] = {}
#: How the names of the variables begin that are added here.
_OURS = "$rewritten"


def users_place(place: Any) -> Any:
    """The place in the user's code for which an instruction stands."""
    return _places.get(place.filename, place)


@register_pass(mutates_CFG=True, analysis_only=False)
class RewriteCalls(FunctionPass):
    _name = "ppsim_calls"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        while True:
            function, keys = state.func_ir, len(_places)
            for block in function.blocks.values():
                for statement in list(block.find_insts(Assign)):
                    value = statement.value
                    op = value.op if isinstance(value, Expr) else None
                    if op == "call" and not statement.target.name.startswith(_OURS):
                        _Call(function, block, statement).rewrite()
                    elif op == "binop" and value.fn is operator.pow:
                        before = Before(block, statement)
                        before.assigned(before.calling(check_power, [value.lhs, value.rhs]))
            function._definitions = build_definitions(function.blocks)
            if len(_places) == keys:
                return True
            InlineClosureLikes().run_pass(state)  # a `key` may bring in calls of its own


class Before:
    """Adds instructions just before a statement."""

    def __init__(self, block: Any, statement: Any) -> None:
        self._block, self._statement, self._place = block, statement, statement.loc

    def assigned(self, value: Any, variable: Any = None) -> Any:
        """Give a value to this variable, or else to a new one, and return the variable."""
        variable, body = (
            variable or self._block.scope.redefine(_OURS, self._place),
            self._block.body,
        )
        before = next(place for place, each in enumerate(body) if each is self._statement)
        body.insert(before, Assign(value, variable, self._place))
        return variable

    def calling(self, function: Any, arguments: list[Any], **options: Any) -> Any:
        callee = self.assigned(Global("stand_in", function, self._place))
        return Expr.call(callee, arguments, list(options.items()), self._place)


class _Call(Before):
    """One statement of the form `result = callee(…)`."""

    def __init__(self, function: Any, block: Any, statement: Any) -> None:
        super().__init__(block, statement)
        self._function, self._call = function, statement.value

    def rewrite(self) -> None:
        call, callee = self._call, self._value_of(self._call.func)
        key, origin = dict(call.kws).get("key"), self._origin_of(call.func)
        method = origin.attr if isinstance(origin, Expr) and origin.op == "getattr" else None
        if getattr(uncompiled(callee), "__module__", None) == "rule":
            self._check_arguments(inspect.signature(callee.py_func))
        elif callee is int or callee is float:
            self._statement.value = self.calling(widened, [self.assigned(call)])
        elif (callee is np.argsort or method == "argsort") and not self._is_stable():
            values = call.args[0] if callee is np.argsort else origin.value
            self._statement.value = self.calling(untied, [values, self.assigned(call)])
        elif callee is np.power or callee is pow:
            self.assigned(self.calling(check_power, call.args[:2]))
        elif method == "astype" or getattr(callee, "__module__", None) == "numpy":
            call.args = [self._as_dtype(each) for each in call.args]
            call.kws = [(name, self._as_dtype(each)) for name, each in call.kws]
        elif key is None or isinstance(self._origin_of(key), Const):  # as in `key=None`
            return
        elif callee is min or callee is max or callee is sorted:
            values = call.args[0] if len(call.args) == 1 else self._tuple(call.args)
            self._use_stand_in(callee.__name__, values)
        elif method == "sort":
            self._use_stand_in("sort", origin.value)

    def _check_arguments(self, form: Any) -> None:
        try:
            if not (self._call.vararg or self._call.varkwarg):
                form.bind(*self._call.args, **dict(self._call.kws))
        except TypeError as error:
            raise TypingError(ours(f"{error}. The function takes {form}"), self._place) from None

    def _is_stable(self) -> bool:
        options = [*self._call.args, *dict(self._call.kws).values()]
        origins = [self._origin_of(each) for each in options]
        return any(isinstance(each, Const) and each.value == "mergesort" for each in origins)

    def _as_dtype(self, variable: Any) -> Any:
        """Replace `int`, `float` or `bool` by NumPy's type, which numba needs in `np.zeros`."""
        value = self._value_of(variable)
        if value is int or value is float or value is bool:
            return self.assigned(Global("dtype", np.dtype(value).type, self._place))
        return variable

    def _use_stand_in(self, name: str, values: Any) -> None:
        options = dict(self._call.kws)
        code = with_keys.__code__.replace(co_filename=f"<key {len(_places)}>")
        _places[code.co_filename] = self._place
        inner = self.assigned(Expr.make_function(None, code, None, None, self._place))
        keyed = self.assigned(Expr.call(inner, [values, options.pop("key")], (), self._place))
        self._statement.value = self.calling(BY_KEY[name], [values, keyed], **options)

    def _origin_of(self, variable: Any) -> Any:
        return guard(get_definition, self._function, variable)

    def _value_of(self, variable: Any) -> Any:
        """The global, or the member of a module, that a variable holds. Otherwise None."""
        origin = self._origin_of(variable)
        if isinstance(origin, Expr) and origin.op == "getattr":
            return getattr(self._value_of(origin.value), "__dict__", {}).get(origin.attr)
        return origin.value if isinstance(origin, Global | FreeVar) else None

    def _tuple(self, items: list[Any]) -> Any:
        return self.assigned(Expr.build_tuple(items, self._place))
