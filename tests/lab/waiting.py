"""Waiting on conditions."""

import time

TIMEOUT = 30  # generous: it is only spent when a test fails


def poll(condition, timeout):
    """The first true value of `condition()`, or its last false one when time runs out."""
    deadline = time.monotonic() + timeout
    pause = 0.002
    while not (value := condition()) and time.monotonic() < deadline:
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value


def wait_for(condition, what, timeout=TIMEOUT):
    """Return the first true value of `condition()`, or fail naming `what` was awaited."""
    __tracebackhide__ = True
    value = poll(condition, timeout)
    assert value, f"waited {timeout} s for {what}"
    return value


def eventually(read, expected, timeout=TIMEOUT):
    """Wait until `read()` equals `expected`, or fail showing how they still differ."""
    __tracebackhide__ = True
    if not poll(lambda: read() == expected, timeout):
        assert read() == expected
