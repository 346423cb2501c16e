"""Pickle MPyC's runtime and types, so that the process that loads them gets its own.

MPyC makes its types on demand, and a secure type depends on the number of parties.
"""

import importlib
import logging
import sys
from types import ModuleType
from typing import Any

from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.mpyc import runtime

Reduction = tuple[Any, ...]


def reduce(obj: Any) -> Reduction | None:
    """Return how to make this object of MPyC's again, or None if pickle's own way will do."""
    if isinstance(obj, type):
        return _reduce_type(obj) if obj.__module__.startswith("mpyc.") else None
    if _derives(type(obj), "runtime", "Runtime"):
        return runtime.current, ()
    if _derives(type(obj), "finfields", "FiniteFieldElement"):
        return type(obj), (obj.value,)
    if _derives(type(obj), "asyncoro", "SecureObject"):
        raise InputError(
            f"a secure {type(obj).__name__} cannot leave its process: make it inside main, "
            "and open it there with `await mpc.output(...)`"
        )
    return None


def _reduce_type(cls: Any) -> Reduction | None:
    if cls.__name__.isidentifier() and not cls.__name__[-1].isdigit():
        return None  # a class in MPyC's source: the others have their parameters in their names
    if _derives(cls, "gfpx", "Polynomial"):
        return _make, ("gfpx", "GFpX", cls.p)
    if _derives(cls, "finfields", "FiniteFieldElement"):
        modulus = (cls.modulus, cls.nth, cls.root) if hasattr(cls, "nth") else cls.modulus
        return _field, (modulus, cls.is_signed)
    if _derives(cls, "finfields", "FiniteFieldArray"):
        return getattr, (cls.field, "array")
    if _derives(cls, "sectypes", "SecureArray"):
        return getattr, (cls.sectype, "array")
    if _derives(cls, "sectypes", "SecureFiniteField"):
        return _make, ("sectypes", "_SecFld", cls.subfield or cls.field)
    if _derives(cls, "sectypes", "SecureFloat"):
        exponent = cls.exponent_type.bit_length
        return _make, ("sectypes", "_SecFlt", cls.bit_length - exponent, exponent)
    if _derives(cls, "sectypes", "SecureNumber"):
        prime = cls.field.modulus if "(" in cls.__name__ else None  # unless MPyC chose it
        if _derives(cls, "sectypes", "SecureInteger"):
            return _make, ("sectypes", "SecInt", cls.bit_length, prime, cls.field.nth)
        return _make, ("sectypes", "SecFxp", cls.bit_length, cls.frac_length, prime, cls.field.nth)
    raise InputError(f"the type {cls.__name__} cannot leave its process: use it only inside main")


def _derives(cls: type, module: str, name: str) -> bool:
    return issubclass(cls, runtime.class_of(module, name))


def _make(module: str, function: str, *arguments: object) -> Any:
    return getattr(_import(f"mpyc.{module}"), function)(*arguments)


def _field(modulus: object, signed: bool | None) -> Any:
    field = _make("finfields", "GF", modulus)
    field.is_signed = signed
    return field


def _import(name: str) -> ModuleType:
    """Import a module of MPyC's, which must neither parse our arguments nor set up our logging."""
    arguments, handler = sys.argv, logging.NullHandler()
    sys.argv = arguments[:1]
    logging.root.addHandler(handler)
    try:
        return importlib.import_module(name)
    finally:
        sys.argv = arguments
        logging.root.removeHandler(handler)
