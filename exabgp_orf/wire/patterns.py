"""Pieces of the regular expressions that take wire formats apart in C."""

import re
from collections.abc import Iterable


def octet(number: int) -> bytes:
    return re.escape(number.to_bytes(1))


def one_of(numbers: Iterable[int]) -> bytes:
    return b"[%b]" % re.escape(bytes(numbers))


def counted(sizes: Iterable[int]) -> bytes:
    """A length octet with one of these values, and then as many octets."""
    return b"|".join(octet(size) + b".{%d}" % size for size in sizes)


def optional(pattern: bytes) -> bytes:
    return b"(?:%b|)" % pattern  # quicker than a question mark


def splitter(patterns: Iterable[bytes]) -> re.Pattern[bytes]:
    """For `findall`, which then gives an empty item for whatever no pattern matches."""
    return re.compile(b"|".join([*patterns, b"(?=.)"]), re.DOTALL)
