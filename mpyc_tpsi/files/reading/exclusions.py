"""Reads the files of --exclude: plain lists, in which every line must be of use."""

import contextlib
import ipaddress
import re
from collections.abc import Iterable, Sequence

from mpyc_tpsi.files.faults import Fault
from mpyc_tpsi.files.keys import ItemKey, ip
from mpyc_tpsi.files.keys.exclusions import Exclusions
from mpyc_tpsi.files.keys.indicator import indicator_key

from .collector import Collector
from .formats import lists
from .options import WITH_NETWORKS, Layout, ReadOptions
from .source import opened
from .text import Text


def read_exclusions(paths: Sequence[str], reading: ReadOptions) -> tuple[Exclusions, list[Fault]]:
    """Return what the files cover under a list's normalisation, and warnings. Raises `Fault`."""
    keys, networks, warnings = list[ItemKey](), list[ip.Subnet](), list[Fault]()
    for path in paths:
        lines = _Lines(reading)
        try:
            with opened(path, []) as source:
                if source.binary_format:
                    raise Fault("it is no plain list", "write an item on each line")
                lists.read(Text(source, None), Layout("list", comment=("#",)), lines)
        except OSError as error:
            raise Fault(f"cannot be read ({error.strerror or error})").within(path) from None
        except Fault as fault:  # the list's options do not apply here, so they are no remedies
            fault.remedies = [remedy for remedy in fault.remedies if not remedy.options]
            raise fault.within(path) from None
        keys += lines.found
        networks += lines.networks
        warnings += (warning.within(path) for warning in lines.log.warnings.values())
    return Exclusions(reading.normalize, keys, networks), warnings


class _Lines(Collector):
    """Keeps networks whole, and drops nothing."""

    def __init__(self, reading: ReadOptions) -> None:
        self._has_networks = reading.normalize in WITH_NETWORKS
        networks = "expand" if self._has_networks else None
        super().__init__(ReadOptions(reading.normalize, region=reading.region, networks=networks))
        self.found, self.networks = list[ItemKey](), list[ip.Subnet]()

    def add(self, columns: Sequence[Sequence[str]], lines: Iterable[int], *_: object) -> None:
        for cell, line in zip(columns[0], lines, strict=False):
            try:
                self._add_line(cell, line)
            except Fault as fault:
                fault.line = line
                raise

    def _add_line(self, cell: str, line: int) -> None:
        try:
            pair = self.normalizer.convert(cell)
        except ip.IsNetwork as network:
            return self._add_network(network)
        if pair is None:
            raise Fault("the item is a placeholder", "remove it")
        key, text = pair
        if not key:
            return
        if self.options.normalize == "indicator" and indicator_key(text) is None:
            raise Fault("the item is no address, network, domain, URL, mailbox or hash")
        if self._has_networks and re.fullmatch(r"[\d.]+/[\d.]*", str(key)):  # taken for a URL
            raise Fault("the item is no valid network", "correct it")
        self.found.append(key)
        with contextlib.suppress(ValueError):
            if self._has_networks:
                self.networks.append(ipaddress.ip_network(key))
            elif "/" in text and ipaddress.ip_network(text, strict=False):
                problem = "a network covers its addresses only if they are normalised as such"
                self.log.warn(problem, "let all compare by ip or indicator", line=line)

    def _add_network(self, network: ip.IsNetwork) -> None:
        if not network.aligned:
            problem = "a network is written with an address from its middle"
            raise Fault(problem, "write its first address", "remove the slash for one host")
        if getattr(network.blocks[0].network_address, "ipv4_mapped", None):
            raise Fault("an IPv4 network is written as IPv6", "write it as IPv4")
        self.networks += network.blocks
