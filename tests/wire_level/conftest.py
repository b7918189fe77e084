"""The `site` fixture: a module's shared ExaBGP, built by that module's `build_site(lab)`."""

import pytest

from tests.lab.lab import Lab


@pytest.fixture(scope="module")
def shared_site(request):
    lab = Lab()
    with lab.cleanup:
        yield request.module.build_site(lab)


@pytest.fixture
def site(shared_site):
    """Afterwards the test's peers leave. Neither they nor ExaBGP's log may have seen a fault."""
    start = len(shared_site.exabgp.log())
    yield shared_site
    speakers, shared_site.lab.speakers = shared_site.lab.speakers, []
    for speaker in speakers:
        speaker.close()
    assert not [fault for speaker in speakers for fault in speaker.faults]
    log = shared_site.exabgp.log()[start:]
    assert "Traceback" not in log
    assert "the helper has" not in log


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    site = getattr(item, "funcargs", {}).get("site")
    if site and report.failed:
        report.sections += [(f"site: {name}", text) for name, text in site.lab.logs()]
    return report
