"""A number that changes whenever something that a user's model runs or reads is edited.

It follows the class to its bases, methods and constants, and each function to the globals, closures
and modules that it uses. Installed libraries count by name only, an object that it cannot see into
counts by its type, and files are not followed. A store notices those by repeating some runs.
"""

import contextlib
import copyreg
import dis
import hashlib
import importlib
import importlib.util
import io
import re
import site
import sys
import sysconfig
import threading
import weakref
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
import pandas as pd

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_LOADS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
#: These hold nothing that a result could depend on. The last is how libraries keep caches.
_NO_DATA = (type(threading.Lock()), type(threading.RLock()), weakref.WeakKeyDictionary)


class _Opaque(Exception):
    """Raised for an object of which nothing tells whether it has changed."""


def fingerprint(kind: type, parameters: Mapping[str, Any], also: Sequence[Any] = ()) -> int:
    """The automatic revision of a model's class.

    `parameters` are the class's defaults: one that no code names cannot change a result. `also`
    are further values that count.
    """
    walk = _Walk(kind, parameters)
    described = walk.describe(kind) + [walk.describe(each) for each in also]
    defaults = {name: parameters[name] for name in sorted(walk.names & set(parameters))}
    return number_for(repr([described, walk.describe(defaults)]))


def number_for(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:6], "big")


def description(item: Any, kind: type) -> str:
    """A text that changes when this object, which a model of this kind uses, is changed."""
    return repr(_Walk(kind, {}).describe(item))


def mentioned(kind: type, apart_from: Collection[str]) -> set[str]:
    """Every attribute and text that the user's code for this class mentions, in its helpers too.

    The members `apart_from` are not looked at.
    """
    walk = _Walk(kind, apart_from)
    walk.describe(kind)
    return walk.names | walk.texts


class _Walk:
    """Describes objects as nested lists, without the addresses, files and lines that vary."""

    def __init__(self, kind: type, left_out: Collection[str]) -> None:
        self._kind = kind
        self._declarations = {*left_out, "specs", "revision"}
        self._own_package = kind.__module__.partition(".")[0]
        self._open: list[int] = []
        self._seen: dict[Any, int] = {}
        self.names: set[str] = set()
        self.texts: set[str] = set()

    def describe(self, item: Any) -> Any:
        if type(item) is str:
            self.texts.add(item)
        if type(item) in _PLAIN:
            return item
        if isinstance(item, type | FunctionType | ModuleType):
            if item in self._seen:
                return ["again", self._seen[item]]
            self._seen[item] = len(self._seen)
        if id(item) in self._open:
            return ["cycle", self._open.index(id(item))]
        self._open.append(id(item))
        try:
            return [type(item).__name__, self._parts(item)]
        except _Opaque:
            return [type(item).__name__]
        finally:
            self._open.pop()

    def _parts(self, item: Any) -> Any:
        if isinstance(item, type):
            return self._class(item)
        if isinstance(item, FunctionType):
            return self._function(item)
        if isinstance(item, ModuleType):
            own = self._is_own(item.__name__, getattr(item, "__file__", None))
            return self._members(vars(item)) if own else item.__name__
        if isinstance(item, CodeType):
            self.names.update(item.co_names)
            names = [item.co_names, item.co_varnames, item.co_freevars, item.co_argcount]
            return [item.co_code, item.co_exceptiontable, names, self.describe(item.co_consts)]
        if type(item) in (list, tuple):
            return [self.describe(part) for part in item]
        if isinstance(item, set | frozenset):
            return sorted(repr(self.describe(part)) for part in item)
        if type(item) is dict or type(item).__name__ == "mappingproxy":
            return self.describe(list(item.items()))
        if isinstance(item, np.ndarray) and not item.dtype.hasobject:
            mask = np.ma.getmask(item).tobytes()
            return [str(item.dtype), item.shape, hashlib.sha256(item.tobytes() + mask).hexdigest()]
        return self.describe(self._contents(item))

    def _contents(self, item: Any) -> Any:
        """What stands for an object of any other type."""
        if (known := _known_contents(item)) is not None:
            return known
        kind = type(item)
        try:
            reducer = copyreg.dispatch_table.get(kind)
            recipe = reducer(item) if reducer else item.__reduce_ex__(4)
        except Exception:  # such as an open file or a generator
            if self._is_own_class(kind) and kind.__base__ is object and hasattr(item, "__dict__"):
                return [kind, vars(item)]
            raise _Opaque from None
        if not isinstance(recipe, str):
            return [list(part) if isinstance(part, Iterator) else part for part in recipe]
        # It is known by its name alone, as a compiled function is.
        module = getattr(item, "__module__", None) or ""
        if self._is_own_class(kind):
            return [kind, recipe, getattr(item, "__dict__", None)]
        if module and self._is_own_module(module):
            raise _Opaque  # the user compiled it, and may do so again
        return [module, recipe]

    def _is_own(self, module: str | None, file: str | None) -> bool:
        package = (module or "").partition(".")[0]
        if package == "ppsim":
            return False
        if package in (self._own_package, "__main__", "__mp_main__") and package != "builtins":
            return True
        return not (is_installed(file) if file else package in sys.stdlib_module_names)

    def _is_own_module(self, module: str) -> bool:
        return self._is_own(module, getattr(sys.modules.get(module), "__file__", None))

    def _is_own_class(self, kind: type) -> bool:
        # A class that `exec` made claims to be a builtin. Only such a class can be changed.
        made_by_exec = _module_of(kind) == "builtins" and not kind.__flags__ & 1 << 8
        return made_by_exec or self._is_own_module(_module_of(kind))

    def _class(self, kind: type) -> Any:
        if hasattr(kind, "class_type"):  # numba's jitclass
            about = kind.class_type
            return self.describe([about.jit_methods, about.jit_props, str(about.struct)])
        if not self._is_own_class(kind):
            own, *inherited = (vars(each).get("revision") for each in kind.__mro__)
            # A base's first revision is left out, so that stored runs are found again.
            raised = [each for each in inherited if isinstance(each, int) and each != 1]
            name = _library_name(_module_of(kind), kind.__name__)
            return [name, own if isinstance(own, int) else None, *raised]
        members = dict(vars(kind))
        if kind in self._kind.__mro__:
            skipped = {*self._declarations, "__init__", "__setattr__", "__delattr__", "__replace__"}
            members = {name: value for name, value in members.items() if name not in skipped}
            if kind is not self._kind and isinstance(vars(kind).get("revision"), int):
                members["revision"] = vars(kind)["revision"]
        return [kind.__name__, self.describe(kind.__bases__), self._members(members)]

    def _members(self, members: Mapping[str, Any]) -> Any:
        def matters(name: str) -> bool:
            if name.startswith("__") and name.endswith("__"):  # Python's own bookkeeping
                is_code = isinstance(members[name], FunctionType | classmethod | staticmethod)
                return is_code and "annotate" not in name
            return name != "_abc_impl"

        return [[name, self.describe(members[name])] for name in sorted(members) if matters(name)]

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        file = code.co_filename
        home = sys.modules.get(function.__globals__.get("__name__", ""))
        if file.startswith("<frozen") or not self._is_own(getattr(home, "__name__", ""), file):
            module = function.__module__ or ""
            held = [*_closure(function), getattr(function, "__wrapped__", None)]
            # One that a library made at the user's call may hold the user's functions and data.
            is_own = self._is_own_module(module)
            if not is_own and "<locals>" not in function.__qualname__:
                held = [x for x in held if isinstance(x, (FunctionType, *_PLAIN))]
            name = _library_name(getattr(home, "__name__", module), function.__qualname__)
            return [name, self.describe(held)]
        used = dict(sorted(_globals_used(code, function.__globals__), key=lambda pair: pair[0]))
        used |= {name: self._imported(name) for name in _imports(code, function.__globals__)}
        parts = [code, function.__defaults__, function.__kwdefaults__, _closure(function), used]
        return [self.describe(parts), self._members(vars(function))]

    def _imported(self, name: str) -> Any:
        """Import a user's module, as the run would. A library is left alone, and stands by name."""
        with contextlib.suppress(ImportError, ValueError):
            package = name.partition(".")[0]
            found = importlib.util.find_spec(package)
            if found and self._is_own(package, found.origin if found.has_location else None):
                return importlib.import_module(name)
        return name


def _module_of(kind: type) -> str:
    """The type of a function that Cython made has no module's name there."""
    return kind.__module__ if isinstance(kind.__module__, str) else "builtins"


def _library_name(module: str, name: str) -> str:
    """Name a library's function or class for a fingerprint.

    The module counts, since two libraries can have a `convolve`. It is left out of ppsim's and
    Python's own names, which may move, and are few.
    """
    package = module.partition(".")[0]
    return name if package in ("ppsim", "builtins", "dataclasses") else f"{module}.{name}"


def _known_contents(item: Any) -> Any:
    """What stands for an object of a type that pickle would misjudge, or else None."""
    is_output = isinstance(item, io.IOBase) and not item.closed and not item.readable()
    if isinstance(item, _NO_DATA) or is_output:
        return []
    if isinstance(item, np.ufunc):
        if "(vectorized)" in item.__name__:
            raise _Opaque
        return [item.__name__, item.types, getattr(np, item.__name__, None) is item]
    if isinstance(item, property):
        return item.fget
    if isinstance(item, cached_property):
        return item.func
    if isinstance(item, np.vectorize):
        return [item.pyfunc, item.otypes, item.excluded, item.signature]
    if isinstance(item, pd.DataFrame):
        return [item.index, list(item.items())]
    if isinstance(item, pd.Series | pd.Index):
        return [item.tolist(), item.index.tolist() if isinstance(item, pd.Series) else None]
    if _module_of(type(item)).startswith("numba."):
        return _numba_contents(item)
    if hasattr(type(item), "cache_clear") or isinstance(item, staticmethod | classmethod):
        return item.__wrapped__
    return None


def _numba_contents(item: Any) -> Any:
    """What stands for an object of numba's: its code, options and declared types.

    What it has compiled so far is no edit, and is left out.
    """
    if isinstance(item, numba.typed.Dict):
        return list(item.items())
    if isinstance(item, numba.typed.List):
        return list(item)
    if isinstance(item, numba.types.Type):
        return str(item)
    if hasattr(about := getattr(item, "_numba_type_", None), "struct"):  # of a jitclass
        fields = [getattr(item, name) for name in about.struct]  # type: ignore[union-attr]
        return [about.jit_methods, about.jit_props, fields]  # type: ignore[union-attr]
    builder = getattr(item, "gufunc_builder", item)
    compiler = getattr(item, "_dispatcher", getattr(builder, "nb_func", item))
    if hasattr(compiler, "py_func"):
        is_fixed = not getattr(compiler, "_can_compile", True) or getattr(item, "_frozen", False)
        declared = [str(each.signature) for each in compiler.overloads.values()] if is_fixed else []
        options = sorted(compiler.targetoptions.items())
        return [
            compiler.py_func,
            options,
            compiler.locals,
            declared,
            getattr(item, "signature", ""),
        ]
    if hasattr(item, "_defn"):  # an intrinsic
        return item._defn
    raise _Opaque


def _closure(function: FunctionType) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not assigned yet
            values.append(cell.cell_contents)
    return values


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """A function's own code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    for each in codes_in(code):
        yield from dis.get_instructions(each)


def _globals_used(code: CodeType, namespace: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    steps = list(_instructions(code))
    names = {step.argval for step in steps if step.opname in _LOADS_GLOBAL}
    if names & {"globals", "eval", "exec"}:  # then a name may stand in a string
        texts = [str(step.argval) for step in steps if step.opname == "LOAD_CONST"]
        names.update(re.findall(r"\w+", " ".join(texts)))
    return ((name, namespace[name]) for name in names if name in namespace)


def _imports(code: CodeType, namespace: Mapping[str, Any]) -> Iterator[str]:
    """The modules that a function imports as it runs."""
    steps = [step for step in _instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            with contextlib.suppress(ImportError):
                relative = "." * level.argval + step.argval
                name = importlib.util.resolve_name(relative, namespace.get("__package__"))
                yield from (f"{name}.{member}" for member in members.argval or ())
                yield name


@cache
def is_installed(file: str) -> bool:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return any(Path(file).resolve().is_relative_to(Path(folder).resolve()) for folder in folders)
