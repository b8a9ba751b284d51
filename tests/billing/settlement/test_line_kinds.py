from billing.settlement.models import Line
from billing.settlement.models.line_kinds import TREATMENTS


def test_a_runs_lines_each_join_a_subtotal_and_belong_to_their_month():
    of_runs = {kind: TREATMENTS[kind] for kind in Line.Kind.values}

    assert {kind: treatment.subtotal for kind, treatment in of_runs.items()} == {
        "energy": "hourly",
        "waiver": "hourly",
        "account": "accounts",
        "pool": "credits",
        "adjustment": "adjustments",
        "host": "adjustments",
    }
    assert all(treatment.of_the_month for treatment in of_runs.values())
