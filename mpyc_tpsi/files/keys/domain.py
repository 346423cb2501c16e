"""Domain names."""

import re

from mpyc_tpsi.files.faults import Fault, Remedy

from .text import PLAIN_SPACING

CANONICAL = re.compile(r"(?=.{1,253}\Z)[a-z0-9_-]{1,63}(?:\.[a-z0-9_-]{1,63})*")
DEFANGED_DOT = re.compile(r" ?[\[({] ?(?:\.|dot) ?[\])}] ?| dot |\\\.|\[\.|\.\]", re.IGNORECASE)
MIXED_KINDS = Remedy("for a list of mixed kinds let all give {}", normalize="indicator")


def domain_key(text: str) -> str:
    """The name as DNS carries it: lower case, `xn--` labels, and no trailing dot."""
    if CANONICAL.fullmatch(text):
        return text
    name = DEFANGED_DOT.sub(".", text)
    name = (name.lower() if name.isascii() else _to_ascii(name)).removesuffix(".")
    if not CANONICAL.fullmatch(name):
        remedy = "remove any scheme, path, wildcard or mailbox"
        raise Fault("the item is not a domain name", remedy, MIXED_KINDS)
    return name


def _to_ascii(name: str) -> str:
    """Map a name as browsers do (UTS 46). What cannot be mapped is returned as it is.

    `idna.encode` would also refuse names that exist, such as those with emoji or underscores.
    """
    import idna

    try:
        labels = idna.uts46_remap(name.translate(PLAIN_SPACING), std3_rules=False).split(".")
    except idna.IDNAError:
        return name
    return ".".join(
        label if label.isascii() else "xn--" + label.encode("punycode").decode() for label in labels
    )
