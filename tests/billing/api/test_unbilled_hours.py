from tests.billing.intake.steps import meter_of
from tests.billing.settlement.completeness.steps import add_orphan
from tests.factories import put_simple_month


def test_storing_hours_warns_only_of_those_that_will_not_be_billed(provider, api):
    put_simple_month(provider)
    add_orphan(provider, mwh=None)

    def store(code):
        value = {"series": meter_of(code).pk, "starts_at": "2025-06-02T10:00:00Z", "value": "7"}
        return api.add("hours/", values=[value])

    assert "warnings" not in store("ALDER-LOAD")
    [warning] = store("DOGWOOD-LOAD")["warnings"]
    assert "7.000 MWh in 1 hour, not billed. DOGWOOD-LOAD has no agreement" in warning
