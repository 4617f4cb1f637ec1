from tests.web.serving import body, everything, finished_run


def balances(api, **asked):
    found = everything(api, "/balances", limit=1, **asked)
    return [(it["account"], it["currency"], it["debits"], it["credits"], it["balance"]) for it in found]


def test_balances_are_of_all_runs_or_one_and_a_participant_sees_only_its_own(resettled):
    viewer = resettled.api("viewer")
    assert [(account, balance) for account, *_, balance in balances(viewer)] == [
        *(("market:imbalance", "-1670.00"), ("market:imbalance", "-1200.00")),
        *(("participant:PT_1", "1670.00"), ("participant:PT_2", "1200.00")),
    ]
    assert balances(viewer, run="final", account="PT_1") == [
        ("participant:PT_1", "EUR", "30.00", "200.00", "170.00")
    ]
    own = resettled.api("participant", "PT_2")
    assert balances(own) == [("participant:PT_2", "GBP", "0.00", "1200.00", "1200.00")]
    assert own.get("/balances?account=PT_1").status_code == 404


def test_the_rules_are_those_of_a_day_and_of_a_runs_own_rulebook(resettled):
    def dog(**asked):
        [rule] = (
            it for it in everything(api, "/rules", limit=40, **asked) if it["parameter"] == "imbalance.dog"
        )
        return rule["value"], rule["from"]

    api, overlay = resettled.api(), "[[imbalance.dog]]\nfrom = 2024-03-02\nvalue = 0.4"
    finished_run(api, "march", rules=overlay, **{"from": "2024-03-01", "to": "2024-03-02"})
    assert dog(run="march") == ("0.4", "2024-03-02")
    assert dog(run="march", day="2024-03-01") == dog(day="2024-03-02") != dog(run="march")
    assert [body(api.get(f"/rules?run={run}"))["day"] for run in ("march", "")] == ["2024-03-02", None]
