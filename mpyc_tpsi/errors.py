"""The errors that a call can end with. None of them is ever sent to another party."""

from mpyc_tpsi.messages import Phrase, Text


class TPSIError(Exception):
    """The base class of every error that this package raises.

    It is raised itself when this party's Dask cluster fails, or when hashing fails by chance, which
    has a probability below 2^-40 a call.
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*(str(arg) if isinstance(arg, Phrase) else arg for arg in args))
        self._phrase = args[0] if args and isinstance(args[0], Phrase) else None


class InputError(TPSIError, ValueError):
    """This party's own items or arguments cannot be used. It is also a ValueError.

    Example:
        >>> try:
        ...     normalize(["example.org"], "ip")
        ... except InputError:
        ...     print("not an address")
        not an address
    """


class TooLargeError(InputError):
    """This party's own set is larger than a limit allows."""


class PeerError(TPSIError):
    """Another party failed, disagreed, went silent, did not come or was caught cheating.

    The message says nothing about that party's items. If it has ", according to party N", this
    party did not see the fault itself, and only N's word stands behind the accusation.

    Attributes:
        party: The index of the party at fault. It is None if a check has shown that somebody
            cheated, but not who.

    Example:
        >>> try:
        ...     mpc.run(intersect([0.5] if mpc.pid == 2 else [1], 2))
        ... except InputError as error:  # at party 2, since a float is no item
        ...     print(error)
        ... except PeerError as error:
        ...     print("look at party", error.party)
        look at party 2
    """

    def __init__(self, message: Text, party: int | None) -> None:
        super().__init__(message, party)
        self.party = party

    def __str__(self) -> str:
        return str(self.args[0])


def text_of(error: Exception) -> Text:
    """Return what an error says, as data if it has parties, quotes or options in it."""
    return getattr(error, "_phrase", None) or str(error)
