"""What a user's type checker sees."""

from typing import get_args, get_type_hints

import pytest

import mpyc_tpsi
from mpyc_tpsi.protocols import PROTOCOLS


@pytest.mark.parametrize("function", [mpyc_tpsi.intersect, mpyc_tpsi.simulate])
def test_the_type_of_protocol_has_every_name(function):
    assert set(get_args(get_type_hints(function)["protocol"])) == set(PROTOCOLS)


def test_the_classes_that_calls_return_are_exported():
    for function in mpyc_tpsi.secure_intersect, mpyc_tpsi.SecOPPRF, mpyc_tpsi.SecOLE:
        (cls,) = get_args(get_type_hints(function)["return"])
        assert cls.__name__ in mpyc_tpsi.__all__ and getattr(mpyc_tpsi, cls.__name__) is cls
