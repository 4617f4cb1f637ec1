import pytest
from structlog.testing import capture_logs

from semsettle.app.deployments.embedded import Embedded
from semsettle.reports import cells
from tests.support.market import FILES, NOON, ingest, issue, read
from tests.support.portfolio import fill
from tests.web.serving import serving


@pytest.fixture(scope="module", autouse=True)
def _without_the_access_log():
    with capture_logs():
        yield


@pytest.fixture
def site(embedded):
    """Of an empty store."""
    with serving(embedded) as served:
        yield served


@pytest.fixture(scope="module")
def resettled(tmp_path_factory):
    """The tiny market, issued as `initial`, and as `final` once GU_1's first read is 12 MWh instead of 10."""
    with Embedded(tmp_path_factory.mktemp("store")) as deployment, serving(deployment) as served:
        ingest(deployment, *FILES)
        issue(deployment, "initial")
        ingest(deployment, read("GU_1", NOON, 12))
        issue(deployment, "final")
        yield served


@pytest.fixture(scope="module")
def portfolio(tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("store")) as deployment, serving(deployment) as served:
        fill(deployment)
        yield served


@pytest.fixture
def one_format_for_times(monkeypatch):
    """A workbook drops the seconds of a time on the minute, so two stores filled in turn could differ."""
    monkeypatch.setattr(cells, "_MINUTE", cells._SECOND)
    cells._day_or_time.cache_clear()
    yield
    cells._day_or_time.cache_clear()
