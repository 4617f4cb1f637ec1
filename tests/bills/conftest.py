import pytest

from semsettle.app.deployments.embedded import Embedded
from tests.bills.summer import DAYS, FILES
from tests.support.market import ingest, issue


@pytest.fixture(scope="session")
def summer_folder(tmp_path_factory):
    """A store with the run `july`, which no test may change."""
    with Embedded(folder := tmp_path_factory.mktemp("summer")) as store:
        ingest(store, *FILES)
        issue(store, "july", DAYS)
    return folder


@pytest.fixture(scope="session")
def summer(summer_folder):
    with Embedded(summer_folder) as store:
        yield store
