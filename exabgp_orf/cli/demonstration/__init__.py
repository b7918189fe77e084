"""The parts of `exabgp-orf demo`: ExaBGP as a server, a small BGP client, and the story."""

PATIENCE = 30  # seconds for any one thing to happen; only a failure takes that long


class Failed(RuntimeError):
    """The demo could not go on, or what arrived was wrong."""
