"""Private and loopback addresses among keys. Whoever blocks one cuts off hosts of their own."""

import re
from collections.abc import Sequence
from itertools import chain
from typing import Any

from mpyc_tpsi.core.items.packed import in_batches

# 10/8, 127/8, 172.16/12, 192.168/16, 169.254/16 and 100.64/10; then ::1, fc00::/7 and fe80::/10.
# `ipaddress` would be far slower, and its `is_private` includes the ranges for documentation.
_IPV4 = (
    rb"(?:(?:10|127)\.\d+|172\.(?:1[6-9]|2\d|3[01])|192\.168|169\.254"
    rb"|100\.(?:6[4-9]|[7-9]\d|1[01]\d|12[0-7]))\.\d+\.\d+"
)
_IPV6 = rb"::1|f(?:[cd][\da-f]|e[89ab])[\da-f]:[\da-f]*:[\da-f:]*"
_PRIVATE = re.compile(rb"\n(?:[a-z]+://)?\[?(?:%b|%b)\]?(?::\d+)?(?=[/\n])" % (_IPV4, _IPV6))


def count_private(keys: Sequence[Any]) -> int:
    """Count them in encoded keys, also as a key's part and as a URL's host."""
    parts = chain.from_iterable(keys) if keys and isinstance(keys[0], tuple) else keys
    return sum(len(_PRIVATE.findall(b"\n".join([b"", *batch, b""]))) for batch in in_batches(parts))
