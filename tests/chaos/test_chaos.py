"""The short version of `make chaos`."""

from semsettle.charges.catalogue import FAMILIES
from tests.chaos.faults import KINDS, planned
from tests.chaos.supervisor import SHARING
from tests.chaos.trial import trial


def test_a_short_round_of_faults_leaves_the_money_as_an_embedded_store_has_it(own_servers, tmp_path):
    # Pausing a worker also scales its family up and down, in less time.
    kinds = [kind for kind in KINDS if kind != "scale-family"]
    outcome = trial(own_servers, tmp_path / "trial", 2, planned(2, len(kinds), kinds), workers=SHARING)
    assert outcome.findings == []
    assert outcome.faults.keys() == set(kinds)
    assert outcome.families == set(FAMILIES)


def test_workers_that_acknowledge_before_delivery_are_caught(own_servers, tmp_path):
    outcome = trial(own_servers, tmp_path / "trial", 1, ["fail-send"], workers=SHARING, sabotage=True)
    [finding] = outcome.findings
    assert finding.startswith("the position differs")
