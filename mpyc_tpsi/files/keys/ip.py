"""IP addresses, their ports, and networks."""

import ipaddress
import re
from collections.abc import Iterator
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network

from mpyc_tpsi.files.faults import Fault, Remedy

from .domain import DEFANGED_DOT, MIXED_KINDS
from .text import text_key

Subnet = IPv4Network | IPv6Network

_OCTET = r"(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
CANONICAL = re.compile(rf"{_OCTET}(?:\.{_OCTET}){{3}}")
_DEFANGED_COLON = re.compile(r"[\[({](::?)[\])}]")
_FINAL_QUAD = re.compile(r"(?:^|(?<=:))[0-9]{1,3}(?:\.[0-9]{1,3}){3}\Z")
_PORT = re.compile(r"(?::|\[:\]|\|)([0-9]{1,5})(?:/tcp|/udp)?\Z")


class IsNetwork(Fault):
    """The item stands for many addresses: those of `blocks`."""

    def __init__(self, blocks: list[Subnet], aligned: bool = True) -> None:
        super().__init__(
            "the item is a network, not one IP address",
            Remedy("give {} to compare all its addresses", networks="expand"),
            Remedy("{} to leave networks out", networks="skip"),
            "list its addresses",
        )
        self.blocks = blocks
        self.aligned = aligned  # unlike 192.0.2.7/24, which may mean one host and its netmask


def without_port(text: str) -> str:
    """Remove the port from a host. In `2001:db8::1:443` there is none: it needs brackets."""
    port = _PORT.search(text)
    if port is None or int(port[1]) > 65535:
        return text
    host = text[: port.start()]
    bracketed = host.startswith("[") and host.endswith("]")
    return host if bracketed or "." in DEFANGED_DOT.sub(".", host) else text


def ip_key(text: str) -> str:
    """Dotted decimal for IPv4, also where it is mapped into IPv6, and RFC 5952 for IPv6."""
    if CANONICAL.fullmatch(text):
        return text
    text = _DEFANGED_COLON.sub(r"\1", DEFANGED_DOT.sub(".", text_key(text)))
    if "%" in text and ":" in text and "//" not in text:
        raise Fault("the item has a zone (%), which only its own host knows", "remove the zone")
    try:
        return _standard(_address(text) if "/" not in text and "-" not in text else _only(text))
    except (ValueError, TypeError):
        raise Fault("the item is not an IP address", "correct it", MIXED_KINDS) from None


def addresses(network: Subnet) -> Iterator[str]:
    """The key of each address of a network, the first and the last included."""
    if isinstance(network, IPv6Network):
        return map(_standard, network)
    first = int(network.network_address)
    numbers = range(first, first + network.num_addresses)
    return (f"{n >> 24}.{n >> 16 & 255}.{n >> 8 & 255}.{n & 255}" for n in numbers)


def _only(text: str) -> IPv4Address | IPv6Address:
    """The address of a network or a range that has only one. Others raise `IsNetwork`."""
    start, separator, end = text.partition("/" if "/" in text else "-")
    first = _address(start.rstrip())
    if separator == "/":
        blocks = [ipaddress.ip_network(f"{first}/{end}", strict=False)]
    else:
        blocks = list(ipaddress.summarize_address_range(first, _address(end.lstrip())))
    if len(blocks) > 1 or blocks[0].num_addresses > 1:
        raise IsNetwork(blocks, aligned=blocks[0].network_address == first)
    return first


def _address(text: str) -> IPv4Address | IPv6Address:
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1]
    return ipaddress.ip_address(_FINAL_QUAD.sub(_without_leading_zeros, text))


def _without_leading_zeros(quad: re.Match[str]) -> str:
    """Many programs read 010 as eight. It is ten where all four numbers have three digits."""
    octets = quad[0].split(".")
    padded = all(len(octet) == 3 for octet in octets)
    if not padded and any(re.fullmatch("0[1-7][0-7]", octet) for octet in octets):
        raise Fault("the address has a leading zero that may mean octal", "write it without")
    return ".".join(str(int(octet)) for octet in octets)


def _standard(address: IPv4Address | IPv6Address) -> str:
    if isinstance(address, IPv6Address) and address.ipv4_mapped is not None:
        return str(address.ipv4_mapped)  # Python versions differ in how they print the mapped form
    return str(address)
