from datetime import date

import pytest

from billing.intake.actions.host.statements import withdraw_statement
from billing.intake.models import HostPart
from billing.invoices.actions.approving import approve_run
from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.models import Adjustment, HostResult, HostRule, HostShare
from billing.settlement.queries.changes.reasons import why_resettled
from billing.settlement.queries.staleness import is_stale
from customers.access.actors import Actor
from customers.errors import Refused
from customers.models import Resource
from tests.billing.api.steps import api_as
from tests.billing.audit.steps import rows
from tests.billing.audit.test_verify import assert_each_found, more
from tests.billing.console.steps import words
from tests.billing.disputes.steps import portal_user
from tests.billing.invoices.steps import amounts, close_month
from tests.billing.portal.steps import page_of
from tests.billing.settlement.changes.steps import change
from tests.billing.settlement.explaining.months import put_resource
from tests.billing.settlement.market.steps import ADMIN, put_charges, put_rules, refusal, shares
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, make_agreement, make_member, make_tariff, put_meter, put_simple_month
from tests.filling import OpenPage

JULY = JUNE.plus(1)


@pytest.fixture(autouse=True)
def june(provider, analyst):
    """Loads of 100, 150 and 50 MW. ALDER's is 130 in hour 34."""
    put_simple_month(provider)
    put_rules(analyst, L="load", I="imbalance", D="direct", R="retain")


def test_each_rule_places_its_sum(analyst):
    put_charges(analyst, ("L", 0, 1, 30), ("I", 30, 40, -7), ("D", 0, 720, 5, "birch-load"), ("R", 0, 1, 9))

    run = settle(analyst)

    assert shares(run) == {
        **{("L", "ALDER"): 1000, ("L", "BIRCH"): 1500, ("L", "CEDAR"): 500},
        **{("I", "ALDER"): -700, ("D", "BIRCH"): 500, ("R", None): 900},
    }
    assert run.drafts.get(customer__code="BIRCH").adjustments_cents == 2000


def test_rows_of_one_span_are_rounded_together_whatever_their_resource(analyst, signed_in):
    put_charges(
        analyst,
        *[("I", 34, 35, "0.00125", name) for name in ("A", "B") * 6],
        *[("I", 34, stop, "0.00499") for stop in (36, 37, 38)],
    )

    assert shares(settle(analyst)) == {("I", "ALDER"): 2}
    assert "All codes $0.03 $0.02" in words(signed_in(analyst).get(f"{ADMIN}host-charges/2025-06/"))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_tie_goes_to_the_first_code(provider, analyst, sign):
    for code in ("BIRCH", "CEDAR"):
        put_meter(provider, f"{code}-LOAD", at={0: 100})
    put_charges(analyst, ("L", 0, 1, f"{sign * 2}e-2"))

    assert shares(settle(analyst)) == {("L", "ALDER"): sign, ("L", "BIRCH"): sign}


def test_shares_by_load_leave_out_generators_and_exports(provider, analyst):
    put_resource(provider, "DOGWOOD", "GEN", "pge-10", 100, {})
    put_meter(provider, "BIRCH-LOAD", at={0: -150, 1: 0})
    put_charges(analyst, ("L", 0, 2, 3))

    assert shares(settle(analyst)) == {("L", "ALDER"): 200, ("L", "CEDAR"): 100}


def test_a_sum_with_no_weight_or_holder_is_retained_and_shown(provider, analyst, signed_in):
    make_agreement(provider, "ELM", "LATE", pass_through_only=True, start_date=date(2025, 6, 16))
    put_charges(analyst, ("I", 0, 1, 4), ("D", 359, 400, 6, "LATE"), ("D", 360, 400, 8, "LATE"))

    run = settle(analyst)

    assert shares(run) == {("I", None): 400, ("D", None): 600, ("D", "ELM"): 800}
    for path in (f"months/runs/{run.pk}/host/?code=D", "host-charges/2025-06/"):
        assert "$10.00 is retained although its rule passes it on" in words(signed_in(analyst).get(ADMIN + path))


def test_a_rule_holds_from_its_month_and_a_row_belongs_to_the_month_in_which_it_starts(provider, analyst):
    put_simple_month(provider, JULY)
    put_rules(analyst, JULY, L="retain")
    put_charges(analyst, ("L", 719, 760, 3), ("L", 720, 721, 5))

    assert shares(settle(analyst)) == {("L", "ALDER"): 100, ("L", "BIRCH"): 150, ("L", "CEDAR"): 50}
    assert shares(settle(analyst, JULY)) == {("L", None): 500}


def test_one_refusal_names_every_cause(provider, analyst):
    put_rules(analyst, JULY, LATER="load")
    put_charges(analyst, ("LATER", 0, 1, 1), ("D", 0, 1, 2, "NOBODY"), ("D", 30, 31, 3), ("L", 0, 1, 4, "IGNORED"))
    put_meter(provider, "ALDER-LOAD", at={34: 100})
    put_resource(provider, "ELM", "GEN", "pge-10", 100, {9: None})
    save_adjustment(analyst, Adjustment(kind="regulator", month=JUNE, tariff=make_tariff(provider), amount_cents=500))

    message = refusal(analyst)

    causes = ("LATER: it has no rule", "an unknown resource, 'NOBODY'", "$3.00 on", "GEN", "$5.00 cannot be shared")
    assert [cause for cause in causes if cause not in message] == []
    assert "IGNORED" not in message


def test_a_resource_is_found_once_it_is_added_and_followed_when_it_is_renamed(provider, analyst):
    put_charges(analyst, ("D", 0, 1, 2, "NEW"), ("D", 0, 1, 3, "CEDAR-LOAD"))
    make_agreement(provider, "ELM", "NEW", pass_through_only=True)
    change(analyst, Resource.objects.get(code="CEDAR-LOAD"), code="CEDAR-1")

    assert shares(settle(analyst)) == {("D", "ELM"): 200, ("D", "CEDAR"): 300}


def test_the_largest_amounts_are_shared_exactly(provider, analyst):
    for code in ("ALDER", "BIRCH", "CEDAR"):
        put_meter(provider, f"{code}-LOAD", 50_000)
    put_charges(analyst, ("L", 0, 720, 10**12))

    assert sorted(shares(settle(analyst)).values()) == [10**14 // 3, 10**14 // 3, 10**14 // 3 + 1]


def test_a_restatement_replaces_its_codes_and_days_and_is_billed_as_a_resettlement(analyst, approver):
    put_charges(analyst, ("L", 0, 1, 30), ("L", 50, 51, 60), ("L", 51, 52, 60), ("D", 50, 51, 5, "BIRCH-LOAD"))
    first = close_month(analyst, approver)

    put_charges(analyst, ("L", 52, 53, 90), name="restated.csv")

    assert is_stale(first["ALDER"].run)
    second = close_month(analyst, approver)
    assert amounts(second) == {"ALDER": -1000, "BIRCH": -1500, "CEDAR": -500}
    assert set(why_resettled(second["ALDER"].run).values()) == {"charge code L (went from $150.00 to $120.00)"}


def test_the_same_statement_again_changes_nothing_and_a_withdrawn_one_gives_back_what_it_replaced(analyst):
    put_charges(analyst, ("L", 0, 1, 30))
    run = settle(analyst)

    assert put_charges(analyst, ("l", 0, 1, 10), ("l", 0, 1, 20)) is None
    wrong = put_charges(analyst, ("L", 1, 2, 3000))
    assert is_stale(run)
    withdraw_statement(analyst, wrong, reason="Another utility's")

    assert not is_stale(run)
    with pytest.raises(Refused, match="already been withdrawn"):
        withdraw_statement(analyst, wrong, reason="Twice")


def test_a_monthly_charge_does_not_wipe_the_first_day_of_other_codes_but_a_stated_period_does(analyst):
    put_charges(analyst, ("I", 34, 35, 1), ("L", 0, 1, 3))
    put_charges(analyst, ("R", 0, 720, 9), ("L", 100, 101, 6))
    assert settle(analyst).host_results.get(code="L").amount_cents == 900

    put_charges(analyst, ("L", 100, 101, 6), period=(JUNE.first_date, JUNE.last_date))

    assert dict(settle(analyst).host_results.values_list("code", "amount_cents")) == {"I": 100, "L": 600, "R": 900}


def test_whoever_loaded_a_statement_does_not_approve_its_run(provider, analyst):
    both = Actor.of(make_member(provider, "analyst", "approver"), "admin")
    put_charges(both, ("L", 0, 1, 30))
    run = settle(analyst)

    with pytest.raises(Refused, match="a second person must approve"):
        approve_run(both, run, results_digest=run.results_digest)


def test_a_customer_sees_its_span_and_weights_and_nobody_else(provider, analyst, approver, signed_in):
    put_charges(analyst, ("L", 34, 35, 33), ("D", 0, 1, 7, "BIRCH-LOAD"), ("D", 0, 1, 2, "ALDER-LOAD"))
    run = close_month(analyst, approver)["ALDER"].run
    shared, direct = (run.lines.get(customer__code="ALDER", item=code) for code in "LD")
    client = signed_in(portal_user(provider, "ALDER"))

    text = words(client.get(page_of(rest=f"lines/{shared.pk}/?span=0")))

    assert [part for part in ("$33.00", "130.000", "330.000", "$13.00", "ALDER-LOAD") if part not in text] == []
    assert not any(part in text for part in ("BIRCH", "CEDAR", "statement.csv"))
    assert "$7.00" not in words(client.get(page_of(rest=f"lines/{direct.pk}/")))
    assert [client.get(page_of(rest=f"lines/{direct.pk}/?span={at}")).status_code for at in (0, 1, 2)] == [
        200,
        404,
        404,
    ]
    own = rows(analyst, "host-charges", customer=shared.customer)
    assert {row["code"]: row["share"] for row in own} == {"L": "13.00", "D": "2.00"}


def test_rules_are_given_on_the_months_page_once_even_from_two_tabs(analyst, signed_in):
    put_charges(analyst, ("N1", 0, 1, 3), ("N2", 0, 1, 6))
    key = b"N1".hex()
    one, two = (OpenPage(signed_in(analyst), f"{ADMIN}host-charges/2025-06/", f"rule_{key}") for _ in range(2))

    one.send(**{f"name_{key}": "Uplift"})
    assert "Give both a name and a rule" in one.text
    assert one.send(**{f"rule_{key}": "load"}).status_code == 302
    two.send(**{f"name_{key}": "Other", f"rule_{key}": "retain"})

    assert "has a rule by now" in two.text
    assert list(HostRule.objects.filter(code__startswith="N").values_list("code", "name", "rule")) == [
        ("N1", "Uplift", "load")
    ]


def test_the_api_loads_a_statement_and_reconciles_each_code(provider, analyst):
    api = api_as(provider, "analyst")
    row = {
        "code": "I",
        "starts_at": "2025-06-02T10:05:00-07:00",
        "ends_at": "2025-06-02T10:10:00-07:00",
        "amount": "1.5",
    }
    idle = row | {"starts_at": "2025-06-02T09:00:00-07:00", "ends_at": "2025-06-02T10:00:00-07:00"}

    loaded = api.add("host-statements/", rows=[row, row, idle])

    assert [(each["amount"], each["replaced"]) for each in loaded["codes"]] == [("4.50", None)]
    [result] = api.rows(f"host-results/?run={settle(analyst).pk}")
    assert (result["amount"], result["shares"], result["retained"]) == ("4.50", "3.00", "1.50")
    assert api.post("host-statements/", {"rows": [row, row | {"ends_at": row["starts_at"]}]}).status_code == 400
    assert api.add(f"host-statements/{loaded['statement']}/withdraw/", reason="Wrong")["withdrawn"]


def test_verify_finds_a_changed_row_share_or_remainder(analyst):
    put_charges(analyst, ("L", 0, 1, 30), ("R", 0, 1, 9))
    settle(analyst)

    assert_each_found(
        analyst,
        [
            ("does not match its digest", HostPart.objects.filter(code="L"), {"digest": "0" * 64}),
            ("is not what the rule gives", HostShare.objects.all(), more("amount_cents")),
            ("is not what the rule gives", HostShare.objects.all(), {}),
            ("but the host's amount is $9.00", HostResult.objects.filter(code="R"), more("retained_cents")),
        ],
    )
