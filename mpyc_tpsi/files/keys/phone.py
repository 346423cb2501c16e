"""Telephone numbers, as E.164."""

import re

import phonenumbers
from phonenumbers import NumberParseException, PhoneNumberFormat, ValidationResult

from mpyc_tpsi.files.faults import Fault, Log, Remedy

from .text import text_key

# The library would turn other letters into digits, as on a keypad, or pass over them.
_NUMBER = re.compile(r"(?:tel:|phone:)?([\W\d_]+)(?:(?:ext|extn|extension|x)[ .:=]*(\d+))?")
_LEAST_DIGITS = 6  # with the country code


def checked_region(region: str) -> str:
    code = region.strip().upper()
    if code not in phonenumbers.SUPPORTED_REGIONS:
        remedy = Remedy("give {} a country's two letters, such as US, GB or DE", region=...)
        raise Fault(f'the region "{region}" is unknown', remedy)
    return code


def phone_key(text: str, region: str | None, log: Log) -> str:
    """A plus sign, the country code and the number. `region` is for numbers without a code.

    The lengths and ranges that a country uses change with each version of the library. They only
    lead to a warning, so that parties with different versions keep the same numbers.
    """
    parts = _NUMBER.fullmatch(text_key(text))
    try:
        number = phonenumbers.parse(parts[1] if parts else "", region)
    except NumberParseException as error:
        if region is None and error.error_type == error.INVALID_COUNTRY_CODE and "+" not in text:
            remedy = Remedy("give its country, as in {}", region="US")
            raise Fault("the number has no + and country code", remedy) from None
        number = None
    key = phonenumbers.format_number(number, PhoneNumberFormat.E164) if number else ""
    if not parts or not number or len(key) <= _LEAST_DIGITS:
        raise Fault("the item is not a whole telephone number", "correct it")
    if parts[2] or number.extension:
        log.count("extension", "removed")
    if _may_lack_plus(parts[1], number):
        problem = "some numbers seem to have a country code without +, and so get it twice"
        log.warn(problem, "write them with a +")
    elif "+" not in text and not phonenumbers.is_valid_number(number):
        problem = f"some numbers without a country code are not in use in {region}"
        log.warn(problem, Remedy("check {}", region=...), "write them in full, with a +")
    elif phonenumbers.is_possible_number_with_reason(number) != ValidationResult.IS_POSSIBLE:
        log.warn("some numbers are too short or too long for their country", "correct them")
    return key


def _may_lack_plus(digits: str, number: phonenumbers.PhoneNumber) -> bool:
    """Whether the country code was taken as part of the number, which is also valid without it."""
    code, national = str(number.country_code), str(number.national_number)
    if not (digits.startswith(code) and national.startswith(code)):
        return False
    shorter = phonenumbers.PhoneNumber(number.country_code, int(national.removeprefix(code) or 0))
    return re.sub(r"\D", "", digits) == national and phonenumbers.is_valid_number(shorter)
