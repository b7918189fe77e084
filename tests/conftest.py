"""Fixtures and settings for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.lab")

# `make fuzz` sets this to the number of examples for each property.
EXAMPLES = int(os.environ.get("EXABGP_ORF_FUZZ") or 100)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=EXAMPLES,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def samples():
    """The folder of captured messages, MRT dumps and prefix lists from outside the project."""
    folder = os.environ.get("EXABGP_ORF_SAMPLES")
    if not folder:
        pytest.skip("EXABGP_ORF_SAMPLES does not name the folder of samples")
    return Path(folder)


@pytest.fixture
def lab():
    """ExaBGP, scripted peers and real routers on loopback: see tests/lab/__init__.py."""
    from tests.lab.lab import Lab  # only now, so that pytest can rewrite its asserts

    lab = Lab()
    yield lab
    lab.close()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Add the logs of a failed test's lab to its report."""
    report = yield
    lab = getattr(item, "funcargs", {}).get("lab")
    if lab and report.failed:
        report.sections += [(f"lab: {name}", text) for name, text in lab.logs()]
    return report


def pytest_itemcollected(item):
    """Whatever starts ExaBGP runs on each supported version."""
    if "lab" in item.fixturenames:
        item.add_marker(pytest.mark.exabgp)
