"""Takes a cell through the checks and the normalisation that the parties have chosen."""

from collections.abc import Callable, Sequence
from functools import partial

from mpyc_tpsi.files import limits
from mpyc_tpsi.files.cells import Several
from mpyc_tpsi.files.faults import Fault, Log, Remedy

from . import damage, domain, indicator, ip, placeholders
from .pattern import Pattern
from .text import account_key, name_key, text_key, trim

KeyPart = str | bytes  # bytes under `exact`, so that nothing later composes its characters
ItemKey = KeyPart | tuple[KeyPart, ...]
Spelling = str | tuple[str, ...]

NORMALIZATIONS = ("text", "exact", "ip", "domain", "indicator", "account", "phone", "name")
PARSED = ("ip", "domain", "phone")  # these can tell that some text is no item

_KEY_OF = {"text": text_key, "account": account_key, "ip": ip.ip_key, "domain": domain.domain_key}
_KEY_OF["name"] = name_key
_CANONICAL = {"ip": ip.CANONICAL, "domain": domain.CANONICAL}
_ASCII_SPACES = " \t\v\f\r\x1c\x1d\x1e\x1f"  # what `str.strip` removes, besides a line feed
_EXACT = Remedy("if every party writes it just so, let all give {}", normalize="exact")


class Normalizer:
    """One of the `NORMALIZATIONS`. What it drops or trims, it counts in `log`."""

    def __init__(
        self,
        how: str,
        region: str | None,
        log: Log,
        networks: bool = False,
        pattern: str | None = None,
    ) -> None:
        """`networks` says that the caller deals with `IsNetwork`, also under `indicator`."""
        if region is not None and how != "phone":
            raise Fault("a region is for telephone numbers", Remedy("add {}", normalize="phone"))
        self._how, self._log, self._networks = how, log, networks
        self._pattern = None if pattern is None else Pattern(pattern)
        self._key_of: Callable[[str], str] = _KEY_OF.get(how, self._indicator_key)
        if how == "phone":  # its library is slow to import
            from . import phone

            region = None if region is None else phone.checked_region(region)
            self._key_of = partial(phone.phone_key, region=region, log=log)

    def convert(self, cell: str) -> tuple[KeyPart, str] | None:
        """A cell's key and spelling, which are empty for a blank. None for a placeholder."""
        pair = self._convert(cell)
        if self._pattern and pair and pair[0] and not self._pattern.fits(pair[0]):
            problem = (
                f"the item does not fit the pattern {self._pattern.text} once it is normalised"
            )
            in_capitals = self._how != "exact" and self._pattern.fits(pair[0].upper())
            remedies: list[Remedy | str] = ["write the pattern in lower case"] * in_capitals
            if len(words := pair[0].split()) > 1 and self._pattern.fits(words[0]):
                remedies.append(Remedy("take each line's first word with {}", extract=r"^\S+"))
            raise Fault(problem, *remedies, "check the column", "correct the item")
        return pair

    def _convert(self, cell: str) -> tuple[KeyPart, str] | None:
        damage.check_readable(cell)
        text = trim(cell)
        if self._how == "exact":
            return (cell.encode(), cell) if text else (b"", "")
        if not text:
            return "", ""
        if text in placeholders.CERTAIN or (
            self._how in ("ip", "phone") and text.lower() in placeholders.DOUBTFUL
        ):
            self._log.count("placeholder", "dropped")
            return None
        if fault := damage.find_damage(text):
            if self._how != "indicator":
                raise Fault(fault.problem, *fault.remedies, _EXACT)
            self._log.warn(fault.problem, *fault.remedies)
        if self._how in _CANONICAL and (host := ip.without_port(text)) != text:
            self._log.count("port", "removed")
            text = host
        return self._key_of(text), text

    def convert_row(self, cells: Sequence[str]) -> tuple[ItemKey, Spelling] | None:
        """As `convert`, for a compound key. A fault's column is the part's position from 0."""
        pairs = []
        for position, cell in enumerate(cells):
            if isinstance(cell, Several):
                raise Fault("a part of the key is a set", Remedy("give {} once", column=...))
            try:
                pairs.append(self.convert(cell))
            except Fault as fault:
                fault.column = position
                raise
        key, spelling = zip(*(pair or ("", "") for pair in pairs), strict=True)
        if not any(key):
            return None if None in pairs else ("", "")
        return key, spelling

    def convert_all(self, cells: Sequence[str]) -> tuple[Sequence[KeyPart], Sequence[str]] | None:
        """As `convert`, several times faster, or None if any cell needs a closer look."""
        counts = self._log.counts.copy() if self._pattern else self._log.counts
        found = self._convert_all(cells)
        if found and self._pattern and not self._pattern.all_fit(found[0]):
            self._log.counts = counts  # the closer look counts again
            return None
        return found

    def _convert_all(self, cells: Sequence[str]) -> tuple[Sequence[KeyPart], Sequence[str]] | None:
        if self._how == "phone" or set(map(type, cells)) != {str}:
            return None
        if max(map(len, cells)) > limits.MAX_ITEM_LENGTH:
            return None
        block = "\n".join(cells)
        texts, simple = cells, block.isascii()
        if block.count("\n") >= len(cells):
            return None
        if not simple or any(s in block for s in _ASCII_SPACES):
            texts = list(map(str.strip if simple else trim, cells))
            block = "\n".join(texts)
        if damage.has_undecoded_bytes(block):
            return None
        if self._how == "exact":
            spellings = [text and cell for text, cell in zip(texts, cells, strict=True)]
            return list(map(str.encode, spellings)), spellings
        if damage.may_be_damaged(block) or not placeholders.CERTAIN.isdisjoint(texts):
            return None
        if self._how in _CANONICAL:
            canonical = all(map(_CANONICAL[self._how].fullmatch, filter(None, texts)))
            return (texts, texts) if canonical else None
        if self._networks:
            return None
        if simple and self._how == "text" and "\x1b" not in block:
            return (texts if (lower := block.lower()) == block else lower.split("\n")), texts
        return list(map(self._key_of, texts)), texts

    def _indicator_key(self, text: str) -> str:
        try:
            key = indicator.indicator_key(text)
        except ip.IsNetwork:
            if self._networks:
                raise
            key = None
        if text and key is None:
            self._log.count("other item", "compared as text")
        return key or text_key(indicator.refanged(text))
