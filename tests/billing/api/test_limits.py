from datetime import timedelta

import pytest
from django.utils import timezone

from billing.api.models import Token
from billing.settlement.actions import readiness
from customers.actions.providers import change_settings
from tests.billing.api.steps import api_as
from tests.factories import make_provider, put_meter, put_simple_month


@pytest.fixture
def freezes(monkeypatch):
    calls, freeze = [], readiness.freeze
    monkeypatch.setattr(readiness, "freeze", lambda *given, **named: calls.append(given) or freeze(*given, **named))
    return calls


def test_each_token_has_its_own_minute_once_an_administrator_sets_a_limit(api, provider, administrator):
    second, elsewhere = api_as(provider, "auditor"), api_as(make_provider("other"), "auditor")
    assert {api.get("customers/").status_code for _ in range(4)} == {200}
    change_settings(administrator, {"api_requests_per_minute": 2})

    assert [api.get("customers/").status_code for _ in range(2)] == [200, 200]
    refused = api.post("customers/", {"code": "GUM", "name": "Gum"})
    assert (refused.status_code, 1 <= int(refused["Retry-After"]) <= 60) == (429, True)
    assert refused.json() == {"detail": "Each token may make 2 requests a minute. Nothing was changed."}
    assert second.rows("customers/") == []
    assert {elsewhere.get("customers/").status_code for _ in range(3)} == {200}

    Token.objects.update(minute_began_at=timezone.now() - timedelta(minutes=1))
    assert [api.get("customers/").status_code for _ in range(3)] == [200, 200, 429]


def test_a_refusal_is_worked_out_once_and_not_after_the_data_arrives(api, provider, freezes):
    put_simple_month(provider)
    put_meter(provider, "ALDER-LOAD", at={5: None})

    refusals = {api.post("runs/", {"month": "2025-06"}).json()["detail"] for _ in range(5)}
    assert refusals == {"June 2025 cannot be settled. ALDER-LOAD: no meter value in Jun 1, 2025 HE06."}
    assert len(freezes) == 1

    put_meter(provider, "ALDER-LOAD", at={5: 100})
    assert (api.post("runs/", {"month": "2025-06"}).status_code, len(freezes)) == (202, 2)
