"""Filling in the template of a page that loads nothing."""

import base64
import hashlib
import re
from collections.abc import Mapping
from pathlib import Path


def filled(path: Path, fields: Mapping[str, str]) -> str:
    """Put HTML in place of each `{{field}}`, and the page's security policy for `{{policy}}`."""
    template = path.read_text(encoding="utf-8")
    fields = {"policy": _policy(template), **fields}
    # One pass, so that an item which looks like a field is left alone.
    return re.sub(r"\{\{(\w+)\}\}", lambda field: fields[field[1]], template)


def _policy(template: str) -> str:
    """Return a content security policy that allows the page's own style and script, no more."""
    rules = ["default-src 'none'", "base-uri 'none'", "form-action 'none'"]
    for tag, source in re.findall(r"<(style|script)>(.*?)</\1>", template, re.DOTALL):
        digest = base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
        rules.append(f"{tag}-src 'sha256-{digest}'")
    return "; ".join(rules)
