"""Turning a file's bytes into text."""

import math
import re

from charset_normalizer import from_bytes


def decode(data: bytes) -> str | None:
    """Give the text, or None if the bytes are not UTF-8, UTF-16 or what Excel writes as "CSV"."""
    # A map's cells are no prose, so we neither reject nor rank a reading for looking odd.
    found = from_bytes(data, cp_isolation=["utf_8", "utf_16", "cp1252"], threshold=math.inf)
    unicode_first = sorted(found, key=lambda each: each.encoding == "cp1252")
    if not unicode_first or re.search("[\0-\b\v]", text := str(unicode_first[0])):
        return None
    return text
