"""Fixtures and settings for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def samples():
    """The folder of captured messages, MRT dumps and prefix lists from outside the project."""
    folder = os.environ.get("EXABGP_ORF_SAMPLES")
    if not folder:
        pytest.skip("EXABGP_ORF_SAMPLES does not name the folder of samples")
    return Path(folder)
