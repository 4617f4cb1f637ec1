"""The short version of `make chaos`."""

from semsettle.charges.catalogue import FAMILIES
from tests.chaos.supervisor import SHARING
from tests.chaos.trial import trial

ROUND = (
    *("kill-ledger", "poison", "kill-undo", "kill-worker", "flush-redis"),
    *("pause-worker", "freeze-broker", "restart-postgres"),
)


def test_a_short_round_of_faults_leaves_the_money_as_an_embedded_store_has_it(three_brokers, tmp_path):
    outcome = trial(three_brokers, tmp_path / "trial", 2, ROUND, SHARING)
    assert outcome.findings == []
    assert outcome.faults.keys() == set(ROUND)
    assert outcome.families == set(FAMILIES)


def test_workers_that_acknowledge_before_delivery_are_caught(three_brokers, tmp_path):
    outcome = trial(three_brokers, tmp_path / "trial", 1, ["fail-send"], SHARING, sabotage=True)
    [finding] = outcome.findings
    assert finding.startswith("the position differs")
