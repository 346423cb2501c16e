"""What a call's future says when a script uses it as the result, as it can MPyC's secure values."""

from typing import Any, NoReturn

_REMEDY = (
    "this is a call's future, not its result: await it first, "
    "or pass size= to share() to get a secure array at once"
)


class Unawaited:
    """A base class that refuses arithmetic, indexing and unknown attributes."""

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"no attribute {name!r}: {_REMEDY}")

    def _refuse(self, *_: Any) -> NoReturn:
        raise TypeError(_REMEDY)

    __add__ = __sub__ = __mul__ = __matmul__ = __truediv__ = __pow__ = _refuse
    __radd__ = __rsub__ = __rmul__ = __rmatmul__ = __rtruediv__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = __neg__ = __getitem__ = _refuse
