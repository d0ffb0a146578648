"""Picklers for users' code: two whose output is hashed, and two whose output is loaded.

They change how cloudpickle reduces a function or class that it pickles by value. A reduction
is `(function, arguments, state, ...)`, as in `object.__reduce__`. Output that is only hashed is
never loaded, so its reductions need no real `function`, and use `list` as a placeholder.
"""

import dis
import io
import marshal
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any

import cloudpickle
from numba.extending import is_jitted

_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}
"""What Python itself keeps in a class. It says nothing of what the class does."""


def pickled_with(pickler: type[cloudpickle.Pickler], value: Any) -> bytes:
    """Pickle a value with one of this module's picklers."""
    output = io.BytesIO()
    pickler(output).dump(value)
    return output.getvalue()


class ReproduciblePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler whose output is the same in every process. It is hashed, and never loaded.

    It leaves out the memory address of a tensor, and the random id that cloudpickle gives to a
    class that it pickles by value.
    """

    def reducer_override(self, obj: Any) -> Any:
        torch = sys.modules.get("torch")
        if torch and isinstance(obj, torch.Tensor):
            return list, (obj.detach().cpu().double().numpy(),)
        reduced = super().reducer_override(obj)
        if isinstance(obj, type) and reduced is not NotImplemented:
            # A class pickled by value has the id among its arguments, and its methods and
            # attributes in its state.
            _function, _arguments, *state = reduced
            if state:
                return list, (obj.__qualname__, obj.__bases__), *state
        return reduced


class ContentPickler(ReproduciblePickler):
    """A reproducible pickler whose output also does not depend on where the code was written.

    A notebook compiles a cell under another file name in each kernel, and a line added to a script
    moves all the code below it. So this pickler leaves out file names and line numbers. It also
    leaves out the order of a set, and whether two equal strings or tuples are one object.
    """

    def persistent_id(self, obj: Any) -> Any:
        """What to write in place of an object, or None. Only this hook sees built-in types."""
        if type(obj) is str:
            return bytearray(b"str " + obj.encode(errors="backslashreplace"))
        if type(obj) is tuple:
            return ["tuple", *obj]
        if type(obj) in (set, frozenset):
            return ["set", *sorted(obj, key=repr)]
        if type(obj) is CodeType:
            names = [obj.co_names, obj.co_varnames, obj.co_freevars]
            return ["code", obj.co_code.hex(), obj.co_exceptiontable.hex(), obj.co_consts, *names]
        return None

    def reducer_override(self, obj: Any) -> Any:
        if is_jitted(obj):  # Numba's own pickle holds a random id
            return list, (), [obj.py_func]
        reduced = super().reducer_override(obj)
        if reduced is NotImplemented:
            return reduced
        if isinstance(obj, FunctionType):
            used = [name for name in _globals_read_by(obj.__code__) if name in obj.__globals__]
            variables = [{name: obj.__globals__[name] for name in used}, *closure_values(obj)]
            return list, (), [obj.__code__, obj.__defaults__, obj.__kwdefaults__, variables]
        if isinstance(obj, type) and reduced[0] is list:
            members = {name: vars(obj)[name] for name in sorted(vars(obj).keys() - _BOOKKEEPING)}
            return list, (obj.__qualname__, obj.__bases__), members
        return reduced


def _globals_read_by(code: CodeType) -> Iterator[str]:
    """The global variables that some code, or any function nested in it, reads."""
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_read_by(constant)


def closure_values(function: FunctionType) -> Iterator[Any]:
    """The values of the variables that a function takes from the functions around it."""
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the variable is not bound yet, or was deleted
            yield cell.cell_contents


class TraceablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler whose code keeps the name of its file, which a traceback needs to show its lines.

    Newer versions of cloudpickle replace that name by "<dynamic-code>".
    """

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):
            return marshal.loads, (marshal.dumps(obj),)
        return super().reducer_override(obj)


class CopyingPickler(TraceablePickler):
    """A pickler whose classes load as new classes, even in the process that defined them.

    cloudpickle gives each class that it pickles by value an id. On loading in the same process, it
    finds the user's original class by that id, and overwrites its methods with copies. Those copies
    no longer see the user's global variables, so that a value changed in a notebook between two
    races would be ignored. This pickler therefore leaves out the id, which is cloudpickle's private
    argument `class_tracker_id`. If that argument is ever renamed, the id stays in the pickle.
    """

    def reducer_override(self, obj: Any) -> Any:
        reduced = super().reducer_override(obj)
        if not isinstance(obj, type) or reduced is NotImplemented:
            return reduced
        function, arguments, *state = reduced
        parameters = function.__code__.co_varnames if isinstance(function, FunctionType) else ()
        if "class_tracker_id" not in parameters:
            return reduced
        without_id = list(arguments)
        without_id[parameters.index("class_tracker_id")] = None
        return function, tuple(without_id), *state
