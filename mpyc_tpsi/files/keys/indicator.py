"""Indicators of compromise: hosts, URLs, mailboxes and hashes, each with the key of its kind."""

import re
from contextlib import suppress

from mpyc_tpsi.files.faults import Fault

from . import ip
from .domain import DEFANGED_DOT, domain_key
from .text import PLAIN_SPACING, text_key

_HASH = re.compile("[0-9a-fA-F]{32,128}")
_DOMAIN = re.compile(r"(?:[a-z0-9_-]{1,63}\.)+(?:[a-z]{2,63}|xn--[a-z0-9-]+)")
_DEFANGED = re.compile(r"(?i)[\[({](\.|dot|@|at|://|::?|/)[\])}]|\[(\.)(?=\w)|(?<=\w)(\.)\]")
_BRACKET = re.compile(r"[][({]")
_SIGNS = {"dot": ".", "at": "@"}
_SCHEME = re.compile(r"(?i)(?:(h[xt*_]{2}p|h\[[xt]{2}\]p)|(fxp)|[a-z][a-z0-9+.-]*?)(s?)://")
_MAY_BE_ADDRESS = re.compile(r"(?i)\[?(?:\d|[a-f\d]*:)")
_AFTER_HOST = re.compile(r"[/?]")
_MAILBOX = re.compile(r"(?i)(?:mailto:)?([^\s@/\\]+) ?@ ?([^@/\\]+)")


def indicator_key(text: str) -> str | None:
    """The key of trimmed text, or None if it is of no known kind. A network raises `IsNetwork`."""
    text = refanged(text if text.isascii() else text.translate(PLAIN_SPACING))
    if "://" in text and (scheme := _SCHEME.match(text)):
        name = f"http{scheme[3]}" if scheme[1] else f"ftp{scheme[3]}" if scheme[2] else ""
        return _url_key(name or scheme[0][:-3], text[scheme.end() :])
    if ip.CANONICAL.fullmatch(text) or _HASH.fullmatch(text):
        return text.lower()
    if "@" in text and (mailbox := _MAILBOX.fullmatch(text)):
        domain = _domain_key(mailbox[2])
        return domain and f"{text_key(mailbox[1])}@{domain}"
    if key := _domain_key(text) or _host_key(text):
        return key
    # Without its scheme, a URL equals only others without one.
    url = _host_key(_AFTER_HOST.split(text)[0]) and _url_key("http", text)
    return url.removeprefix("http://") if url else None


def refanged(text: str) -> str:
    """Undo the brackets that keep an indicator from being clicked: `[.]`, `(at)`, `[://]`."""
    text = text.replace("[.]", ".")  # by far the commonest, and this is faster
    return _DEFANGED.sub(_sign, text) if _BRACKET.search(text) else text


def _sign(match: re.Match[str]) -> str:
    sign = match[match.lastindex or 0]
    return _SIGNS.get(sign.lower(), sign)


def _url_key(scheme: str, rest: str) -> str | None:
    """As the WHATWG's URL Standard writes it, and so as a browser would ask for it."""
    user, at, host = _AFTER_HOST.split(rest, 1)[0].rpartition("@")
    path, host = rest[len(user + at + host) :], DEFANGED_DOT.sub(".", host.replace(" . ", "."))
    import ada_url  # only now, as it takes 2 MiB

    with suppress(ValueError):
        return ada_url.normalize_url(f"{scheme}://{user}{at}{host}{path}")
    return None


def _host_key(text: str) -> str | None:
    host = ip.without_port(text)
    try:
        return _domain_key(host) or (ip.ip_key(host) if _MAY_BE_ADDRESS.match(host) else None)
    except ip.IsNetwork:
        raise
    except Fault:
        return None


def _domain_key(text: str) -> str | None:
    """Unlike under `domain`, a bare word or a number is none."""
    if text.isascii() and _DOMAIN.fullmatch(key := text.lower()):
        return key
    with suppress(Fault):
        return key if _DOMAIN.fullmatch(key := domain_key(text)) else None
    return None
