"""JSON and TOML. Decimals stay text, so that none of their digits is lost."""

import json
import tomllib
from typing import Any

from mamverify.formats.variables import collected, decoding
from mamverify.library.case_file import decimal_text


def read_json(text: str) -> dict[str, Any]:
    with decoding("JSON"):
        document = json.loads(text, parse_float=str, object_pairs_hook=collected)
    return document if isinstance(document, dict) else collected([(None, document)])


def read_toml(text: str) -> dict[str, Any]:
    with decoding("TOML"):
        return tomllib.loads(text, parse_float=decimal_text)
