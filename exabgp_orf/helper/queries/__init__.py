"""Answers the control socket's questions about live state."""

from ...engine.core import Engine
from ..control import Answer, Refusal, Request


def answer_query(engine: Engine, request: Request) -> Answer:
    raise Refusal("unknown command")
