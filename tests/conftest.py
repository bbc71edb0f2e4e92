import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Under VALIDATED_REQUIRE_ALL, as in CI, a test that could not run has failed."""
    report = yield
    if report.skipped and os.environ.get("VALIDATED_REQUIRE_ALL"):
        report.outcome, report.longrepr = "failed", str(report.longrepr)
    return report


@pytest.fixture(autouse=True)
def own_home(tmp_path_factory, monkeypatch):
    """No test reads or writes the user's record of qualifications."""
    monkeypatch.setenv("VALIDATED_HOME", str(tmp_path_factory.mktemp("home")))
