"""The keys that a party leaves out: some keys themselves, networks, and domains with all below."""

import re
from bisect import bisect
from collections.abc import Iterable, Sequence
from ipaddress import collapse_addresses
from socket import AF_INET, AF_INET6, inet_pton
from typing import Any

from .ip import Subnet

_IPV6 = 2**32  # added to an IPv6 address, so that both kinds are in one order
_MAPPED = _IPV6 + (0xFFFF << 32)  # 0.0.0.0 as a URL can have it, in ::ffff:0:0/96
_URL_HOST = re.compile(r"(?:[a-z][a-z0-9+.-]*://(?:[^/?#]*@)?)?(?:\[([^\]]*)\]|([^/?#:]*))")


class Exclusions:
    def __init__(self, how: str, keys: Iterable[Any], networks: Sequence[Subnet]) -> None:
        """`how` is the normalisation that has made the keys."""
        self._how, self._keys = how, frozenset(keys)
        self._bounds: list[int] = []  # sorted: where each network starts, and where it has ended
        for version, offset in (4, 0), (6, _IPV6):
            alike: list[Any] = [network for network in networks if network.version == version]
            for network in collapse_addresses(alike):
                start = offset + int(network.network_address)
                self._bounds += start, start + network.num_addresses

    def kept(self, keys: Sequence[Any]) -> list[bool]:
        """Return for each key whether it stays."""
        tests = {"ip": self._has_address, "domain": self._has_domain}
        covers = self._has_indicator if self._how == "indicator" else tests.get(self._how)
        return [not covered for covered in map(covers or self._keys.__contains__, keys)]

    def kept_encoded(self, keys: Sequence[Any]) -> list[bool]:
        """As `kept`, for keys as they are published."""
        return self.kept(keys if self._how == "exact" else list(map(bytes.decode, keys)))

    def _has_address(self, text: str) -> bool:
        try:
            if ":" not in text:
                number = int.from_bytes(inet_pton(AF_INET, text), "big")
            else:
                number = _IPV6 + int.from_bytes(inet_pton(AF_INET6, text), "big")
                number -= _MAPPED if 0 <= number - _MAPPED < 2**32 else 0
        except (OSError, ValueError):
            return False
        return bisect(self._bounds, number) % 2 == 1

    def _has_domain(self, name: str) -> bool:
        name = name[-255:]  # no domain is longer, and a peer's text could take quadratic time
        while name and name not in self._keys:
            name = name.partition(".")[2]
        return bool(name)

    def _has_indicator(self, key: str) -> bool:
        """A URL goes with its host. A mailbox does not: anybody can have one at some domains."""
        if key in self._keys:
            return True
        if ("/" in key or "?" in key) and (url := _URL_HOST.match(key)):
            key = (url[1] or url[2] or "").removesuffix(".")
        if ":" in key or key[-1:].isdigit():
            return self._has_address(key) or self._has_domain(key)
        return "@" not in key and self._has_domain(key)
