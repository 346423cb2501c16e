"""The words beside an amount that name its currency. Any other, such as `MIO`, may scale it."""

import re
import unicodedata

ONE_CURRENCY = "convert all amounts to one currency, and spell it one way"

_KNOWN = re.compile(
    "AED|ARS|AUD|BDT|BGN|BHD|BRL|BTC|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|ETH|EUR|GBP|GHS|HKD|HUF|IDR"
    "|ILS|INR|ISK|JOD|JPY|KES|KRW|KWD|KZT|LKR|MAD|MXN|MYR|NGN|NOK|NZD|OMR|PEN|PHP|PKR|PLN|QAR|RON"
    "|RSD|RUB|SAR|SEK|SGD|THB|TND|TRY|TWD|UAH|USD|VND|ZAR|FR|FT|KČ|KR|LEI|R|RM|RP|RS|TL|ZŁ|РУБ|ГРН"
    r"|円|元|원|(?:US|CA?|AU?|NZ|HK|S|R|MX|NT)\$|(?:CN|JP)¥"
)
_CODES = {"€": "EUR", "£": "GBP", "₹": "INR", "US$": "USD", "R$": "BRL", "ZŁ": "PLN", "KČ": "CZK"}


def currency_of(word: str) -> str:
    """Return one spelling of the currency, or "" if the word is none."""
    word = word.upper().removesuffix(".")
    is_symbol = len(word) == 1 and unicodedata.category(word) == "Sc"
    return _CODES.get(word, word) if is_symbol or _KNOWN.fullmatch(word) else ""
