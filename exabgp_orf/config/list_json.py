"""Turns JSON prefix lists into the statements that the other forms give.

Each record is decoded alone, as decoding a whole document would keep other threads waiting.
"""

import re
from collections.abc import Iterator

import orjson

from .errors import ConfigError
from .list_forms import quote
from .list_statements import PROMPT, Statement

MAX_RECORD = 65_536

_NOT_JSON = rf"(?:[#!;]|//|(?<![^\n]){PROMPT})[^\n]*"
_STRING = r'"[^"\\\n]*(?:\\.[^"\\\n]*)*"'
_FILLER = re.compile(rf"\s+|{_NOT_JSON}", re.VERBOSE)
_START = re.compile(r'\{\s*"|\[\s*[]{"]')
_TOKEN = re.compile(
    rf"""[\s,\ufeff\x1a]*(?:
        (?P<record>\{{[^][{{}}"]*(?:{_STRING}[^][{{}}"]*)*\}})
      | (?P<name>{_STRING})\s*:\s*\[
      | (?P<string>{_STRING})(?!\s*:)
      | (?P<filler>{_NOT_JSON}|\Z)
      | (?P<mark>.)
    )""",
    re.VERBOSE,
)

# Where a token may stand, and where it leads. An "array" has no name; a "list" is in a "map".
_GRAMMAR = {
    ("top", "record"): "top",
    ("top", "["): "array",
    ("array", "record"): "array",
    ("array", "string"): "array",
    ("array", "]"): "top",
    ("top", "{"): "map",
    ("map", "name"): "list",
    ("list", "record"): "list",
    ("list", "string"): "list",
    ("list", "]"): "map",
    ("map", "}"): "top",
}

_BOUNDS = {"greater-equal": "ge", "less-equal": "le"}
_KEYS = {"prefix", "cidr", "exact", *_BOUNDS, "sblid", "rir", "description", "comment"}
_UNNAMED = 'set json "" '


def is_json(head: str) -> bool:
    """Whether a file that starts so is JSON, once comments and a prompt are set aside."""
    at = 0
    while filler := _FILLER.match(head, at):
        at = filler.end()
    return bool(_START.match(head, at))


def json_statements(pieces: Iterator[str], place: str) -> Iterator[Statement]:
    state, lead, opened = "top", _UNNAMED, 1
    for line, kind, token in _tokens(pieces):
        if state == "top":
            lead, opened = _UNNAMED, line
        try:
            state = _GRAMMAR[state, token if kind == "mark" else kind]
            if kind == "name":
                name = orjson.loads(token).replace('"', "'")
                lead = f'set json "{name}" '
                yield line, lead + "{"
            elif kind == "string":
                yield line, lead + _entry({"prefix": orjson.loads(token)})
            elif kind == "record":
                record = orjson.loads(token.lower())
                if record.get("type") != "metadata":
                    yield line, lead + _entry(record)
        except (KeyError, orjson.JSONDecodeError):
            raise ConfigError(
                f"{place}:{line}: cannot read the JSON at {quote(token)}; write "
                '{"NAME": [{"prefix": "192.0.2.0/24"}]}, or fetch it again if it was cut short'
            ) from None
        except ValueError as error:
            raise ConfigError(f"{place}:{line}: {error}") from None
    if state != "top":
        raise ConfigError(
            f"{place}:{opened}: the JSON that opens here is never closed; "
            "fetch the file again, as it was cut short"
        )


def _tokens(pieces: Iterator[str]) -> Iterator[tuple[int, str, str]]:
    """The line, kind and text of each token."""
    text, at, counted, line, more = "", 0, 0, 1, True
    while more or at < len(text):
        if more and len(text) - at < MAX_RECORD:
            piece = next(pieces, None)
            more = piece is not None
            line += text.count("\n", counted, at)
            text, at, counted = text[at:] + (piece or ""), 0, 0
        elif (token := _TOKEN.match(text, at)) and (kind := token.lastgroup):
            start, at = token.start(kind), token.end()
            line += text.count("\n", counted, start)
            counted = start
            if kind != "filler":
                yield line, kind, token[kind]


def _entry(record: dict[str, object]) -> str:
    if not record.keys() <= _KEYS:
        key = quote(min(record.keys() - _KEYS))
        raise ValueError(f"the key {key} is unknown; use prefix, exact, {', '.join(_BOUNDS)}")
    prefix = record.get("prefix") or record.get("cidr")
    if not isinstance(prefix, str) or " " in prefix or ("prefix" in record and "cidr" in record):
        raise ValueError('the record needs one prefix; write "prefix": "192.0.2.0/24"')
    bounds = ""
    for key, word in _BOUNDS.items():
        if key in record:
            if type(record[key]) is not int:
                raise ValueError(f'"{key}" is not a whole number; write "{key}": 24')
            bounds += f" {word} {record[key]}"
    if record.get("exact", not bounds) is not (not bounds):
        raise ValueError('"exact" must be false with less-equal or greater-equal, and true without')
    return prefix + bounds
