"""Reading and checking a record, which may come from anybody."""

import base64
import hashlib
import json
import re
from datetime import datetime
from typing import Any

from mpyc_tpsi.core.params import MAX_PARTIES
from mpyc_tpsi.engine.record.statement import PREFIX, VERSION, canonical
from mpyc_tpsi.engine.record.trust import Trust, has_signed
from mpyc_tpsi.errors import InputError

MAX_BYTES = 2**29

# In these forms, a list stands for any number of values of its one type.
_TERMS = "min-holders min-parties protocol colluders normalize pattern keys additions retired"
_STATEMENT = {
    **dict.fromkeys(["job", "call", "time", "list"], str),
    "terms": dict.fromkeys(_TERMS.split(), str),
    **{"names": [str], "present": [int], "certificates": [str]},
}
_LINE = {"key": str, "holders": [int], "total": str, "notes": [str]}
_ADDED = {"total": "sum", "notes": "attach"}
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_STRING = re.compile(rb'(?s)"[^"\\]*(?:\\.[^"\\]*)*"?')
_RECORD = {"version": int, "statement": _STATEMENT, "signatures": [str], "list": list}


def read(path: str) -> dict[str, Any]:
    """Return a record that has the right form around its list. Nothing in it is proved yet."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    _require(len(data) <= MAX_BYTES, f"it is longer than {MAX_BYTES:,} bytes")
    # Containers take many times their text in memory. No record has one in eight bytes.
    outside = _STRING.sub(b"", data)
    containers = outside.count(b"[") + outside.count(b"{")
    _require(containers <= 1000 + len(data) // 8, "it is nested too deeply")
    try:
        record: dict[str, Any] = json.loads(data.decode(), object_pairs_hook=_unique)
    except (ValueError, RecursionError):
        raise _invalid(
            "it is not the JSON of --record, is nested too deeply, or repeats a field"
        ) from None
    is_known = isinstance(record, dict) and record.get("version") == VERSION
    _require(is_known, f"it is no record of version {VERSION}, which this mpyc-tpsi reads")
    _require(_fits(record, _RECORD), "a field is missing, unknown or of the wrong type")
    _require(2 <= len(record["statement"]["names"]) <= MAX_PARTIES, "it has no run's parties")
    return record


def check(record: dict[str, Any], trust: Trust) -> None:
    """Raise InputError unless all who were present have signed, and they include every holder."""
    said, signatures = record["statement"], record["signatures"]
    terms, present, message = said["terms"], said["present"], PREFIX + canonical(said)
    try:
        time, threshold = datetime.fromisoformat(said["time"]), int(terms["min-holders"])
        least = max(threshold, int(terms["min-parties"]))
    except ValueError:
        raise _invalid("its time or its threshold cannot be read") from None
    _require(time.tzinfo is not None, "its time has no zone")
    in_order = present == sorted(set(present) & set(range(len(said["names"]))))
    _require(in_order and len(present) >= least and threshold >= 2, "too few parties were present")
    retired = terms["retired"].split(",")
    _require(not any(str(party) in retired for party in present), "a retired party has signed")
    complete = len(present) == len(signatures) == len(said["certificates"])
    _require(complete, "it needs a signature and a certificate of each party that was present")
    for party, text, signature in zip(present, said["certificates"], signatures, strict=True):
        certificate = _decoded(text)
        trusted = trust.accepts(party, certificate, time)
        _require(trusted, f"the certificate of party {party} is not one that we trust for it")
        signed = has_signed(certificate, _decoded(signature), message)
        _require(signed, f"party {party} has not signed this statement")
    added = {field for field, term in _ADDED.items() if term in terms["additions"].split(",")}
    _check_lines(record["list"], {"key", "holders", *added}, set(present), threshold)
    digest = hashlib.sha256(canonical(record["list"])).hexdigest()
    _require(digest == said["list"], "the list is not the one that was signed")


def _check_lines(lines: list[Any], fields: set[str], signers: set[int], least: int) -> None:
    for line in lines:
        is_line = isinstance(line, dict) and line.keys() == fields
        _require(is_line, "a line has a missing or unknown field")
        form = _LINE if isinstance(line["key"], str) else _LINE | {"key": [str]}
        _require(all(_fits(line[name], form[name]) for name in line), "a line has a wrong type")
        holders = line["holders"]
        _require(signers.issuperset(holders), "it lists a holder who has not signed")
        _require(len(set(holders)) == len(holders) >= least, "a line has too few distinct holders")
        _require(len(line.get("notes", holders)) == len(holders), "a holder lacks its one note")
        _require(bool(_NUMBER.fullmatch(line.get("total", "0"))), "a total is no number")
    keys = {key if isinstance(key := line["key"], str) else tuple(key) for line in lines}
    _require(len(keys) == len(lines), "it lists a key twice")


def _fits(value: Any, form: Any) -> bool:
    if isinstance(form, dict):
        same = isinstance(value, dict) and value.keys() == form.keys()
        return same and all(_fits(value[name], part) for name, part in form.items())
    if isinstance(form, list):
        return isinstance(value, list) and set(map(type, value)) <= set(form)
    return type(value) is form


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError
    return fields


def _decoded(text: str) -> bytes:
    """Return nothing, unless the text is the one way to write some bytes in base64."""
    try:
        data = base64.b64decode(text)
    except ValueError:
        return b""
    return data if base64.b64encode(data).decode() == text else b""


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise _invalid(problem)


def _invalid(problem: str) -> InputError:
    return InputError(f"the record is not valid: {problem}")
