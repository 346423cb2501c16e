"""Copy `main` to the parties, and their results and errors back."""

import contextlib
import functools
import inspect
import io
import marshal
import pickle
from collections.abc import Sequence
from typing import Any

import cloudpickle

from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.mpyc import pickles


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the classes that it copies, and only numbers those that the other side has sent.

    Loading a copy of its own class would replace that class's methods.
    """

    def __init__(self, file: io.BytesIO, received: Sequence[type]) -> None:
        super().__init__(file)
        self.copied: list[type] = []
        self._numbers = {id(cls): number for number, cls in enumerate(received)}

    def persistent_id(self, obj: object) -> int | None:
        return self._numbers.get(id(obj))

    def reducer_override(self, obj: Any) -> Any:
        if reduction := pickles.reduce(obj):
            return reduction
        if inspect.iscode(obj):  # cloudpickle would drop its file name, which a traceback needs
            return marshal.loads, (marshal.dumps(obj),)
        cls: Any = type(obj)
        if cls.__reduce__ is BaseException.__reduce__ and inspect.isfunction(cls.__init__):
            return cls.__new__, (cls, *obj.args), vars(obj)  # its __init__ may take other arguments
        reduction = super().reducer_override(obj)
        if isinstance(obj, type) and reduction is not NotImplemented:
            self.copied.append(obj)
        return reduction


def dump(value: object, name: str, received: Sequence[type] = ()) -> tuple[bytes, list[type]]:
    """Return a pickle, and the classes that it has copies of."""
    pickler = _Pickler(file := io.BytesIO(), received)
    try:
        pickler.dump((value, pickler.copied))  # the list is complete by the time it is reached
    except Exception as error:
        raise InputError(f"{name} cannot be pickled: {error}") from error
    return file.getvalue(), pickler.copied


def dump_main(main: object) -> tuple[bytes, list[type]]:
    """Copy what `main` uses of its own module too: a party may be unable to import a test's."""
    module = inspect.getmodule(main.func if isinstance(main, functools.partial) else main)
    with contextlib.ExitStack() as stack:
        if module and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return dump(main, "main, or something that it uses,")


def load(data: bytes, sent: Sequence[type] = ()) -> tuple[Any, list[type]]:
    """Undo `dump`. `sent` has our own classes, of which the other side has received copies."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> type:
            return sent[number]

    value, classes = Unpickler(io.BytesIO(data)).load()
    return value, classes
