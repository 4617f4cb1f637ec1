from datetime import date

from semsettle.gateway.feed import coverage
from semsettle.gateway.feed.freshness import Freshness
from tests.support.market import FILES, ingest, issue
from tests.web.serving import body

DAY = date(2024, 1, 10)
LISTED = [{"report": "BM-089", "day": "2024-01-10"}]


def test_a_day_without_rows_is_shown_to_everyone_until_they_arrive(site):
    ingest(site.deployment, *FILES)
    issue(site.deployment, "initial")
    Freshness(site.deployment, lambda: 1_705_000_000).checked("BM-089")
    coverage.note_no_rows(site.deployment, "BM-089", DAY)
    api, console = site.api("participant", "PT_1"), site.console()

    assert body(api.get("/status"))["empty_days"] == body(api.get("/gaps"))["empty_days"] == LISTED
    assert "BM-089 has no rows for 2024-01-10" in api.get("/reports/gaps", params={"format": "csv"}).text
    assert all("No rows for" in console.get(page).text for page in ("/", "/data/gaps"))
    for elsewhere in ({"run": "initial"}, {"from": "2024-01-11"}):
        assert body(api.get("/gaps", params=elsewhere))["empty_days"] == []

    coverage.note_rows(site.deployment, "BM-089", DAY)
    assert body(api.get("/status"))["empty_days"] == []
    assert not any("No rows for" in console.get(page).text for page in ("/", "/data/gaps"))
