"""One provider misbehaves, and another carries on. These test order and outcome; the benchmark has the times."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import pytest
from django.conf import settings

from billing.audit.actions.exports import request_export
from billing.audit.models import Export
from billing.settlement.actions.runs import start_month_to_date
from billing.settlement.models import IssuedRun, Run
from customers.access.tenancy import provider_scope
from customers.models import Customer
from customers.platform.jobs import MAX_REQUEUES
from tests.billing.api.steps import api_as
from tests.billing.settlement.steps import totals
from tests.customers.sign_in.steps import is_signed_in, sign_in
from tests.factories import JUNE, PASSWORD
from tests.faults.servers import PATIENCE_SECONDS, eventually, free_port, is_listening
from tests.faults.story import CENTS, PDFS, Story, reaches
from tests.filling import OpenPage

pytestmark = [pytest.mark.services, pytest.mark.slow]

# With a wait for the lock that no test outlasts.
PATIENT = "import config.settings as s; s.LOCK_WAIT_SECONDS = 3600\nfrom config.cli import main; main()"


@pytest.fixture(scope="module")
def port(services):
    port = free_port()
    server = services.start("serve", "--processes", 1, "--port", port, program=[sys.executable, "-c", PATIENT])
    eventually(lambda: is_listening(port), "the server")
    yield port
    server.kill()


def ask(port, api, path, body=None):
    link = HTTPConnection("127.0.0.1", port, timeout=PATIENCE_SECONDS)
    headers = {"Authorization": f"Bearer {api.secret}", "Content-Type": "application/json"}
    link.request("POST" if body else "GET", path, body and json.dumps(body), headers)
    with link.getresponse() as answer:
        answer.content = json.loads(answer.read())
    link.close()
    return answer


def test_a_provider_whose_lock_is_held_cannot_take_every_thread(installation, story, port):
    own, other = api_as(story.provider, "analyst"), api_as(Story.begin().provider, "analyst")
    count, waiting_count = 3 * settings.WEB_THREADS, settings.WEB_THREADS // 4
    gate = installation.lock(story.provider)

    with ThreadPoolExecutor(count) as pool:
        posts = [
            pool.submit(ask, port, own, "/api/v1/customers/", {"code": f"N{n}", "name": "New"}) for n in range(count)
        ]
        eventually(lambda: sum(post.done() for post in posts) == count - waiting_count, "those past the share")
        turned_away = [post.result() for post in posts if post.done()]

        assert ask(port, other, "/health/").status == 200
        assert ask(port, other, "/api/v1/customers/", {"code": "GUM", "name": "Gum"}).status == 201
        assert ask(port, own, "/api/v1/customers/").status == 200
        gate.open()

    assert {(answer.status, answer.headers["Retry-After"]) for answer in turned_away} == {(503, "5")}
    assert sum(post.result().status == 201 for post in posts) == waiting_count
    assert Customer.objects.filter(name="New").count() == waiting_count


def test_a_request_that_waits_too_long_saves_nothing_and_can_be_sent_again(installation, story, settings, signed_in):
    settings.LOCK_WAIT_SECONDS = 0.05
    api, client = api_as(story.provider, "analyst"), signed_in(story.analyst)
    form = OpenPage(client, path := f"/p/{story.provider.slug}/admin/customers/customer/add/")
    typed = form.values | {"code": "GUM", "name": 'Gum & "Co"'}
    gate = installation.lock(story.provider)

    answer, page = api.post("customers/", {"code": "HAZEL", "name": "Hazel"}, key="once"), client.post(path, typed)

    assert [(each.status_code, each["Retry-After"]) for each in (answer, page)] == [(503, "5")] * 2
    assert 'name="name" value="Gum &amp; &quot;Co&quot;"' in page.text and "Nothing was saved" in page.text
    assert not Customer.objects.filter(code__in=["GUM", "HAZEL"]).exists()
    gate.open()
    assert api.post("customers/", {"code": "HAZEL", "name": "Hazel"}, key="once").status_code == 201
    assert client.post(path, typed).status_code == 302


def test_a_sign_in_waits_no_longer_than_any_request(installation, story, settings, client):
    settings.LOCK_WAIT_SECONDS = 0.05
    gate = installation.lock(story.provider)

    page = sign_in(story.analyst.user.email, client=client)

    assert (page.status_code, PASSWORD in page.text, is_signed_in(client)) == (503, False, False)
    gate.open()
    assert sign_in(story.analyst.user.email, client=client).status_code == 302


def test_a_month_with_no_data_is_refused_while_the_lock_is_held(installation, story, port):
    api, _ = api_as(story.provider, "analyst"), installation.lock(story.provider)

    answers = [ask(port, api, "/api/v1/runs/", {"month": "2025-08"}) for _ in range(40)]

    [(status, detail)] = {(answer.status, answer.content["detail"]) for answer in answers}
    assert status == 409 and detail.startswith("August 2025 cannot be settled. mid-c: no price")


def test_a_month_ends_while_the_mail_server_hangs(installation, story):
    installation.run_two_workers()
    noisy, hung_before = Story.begin(), installation.mail.hung_count
    with installation.mail_hanging():
        with provider_scope(noisy.provider):
            noisy.issue(noisy.approve(noisy.settle()))
        eventually(lambda: installation.mail.hung_count > hung_before, "a mail to hang")
        story.issue(story.approve(story.settle()))
        eventually(IssuedRun.objects.exists, "the issue")

        assert installation.mail.attachments_from(noisy.provider) == []

    story.check_ending()
    eventually(lambda: installation.mail.attachments_from(noisy.provider) == PDFS, "the mail that hung")


def test_a_month_ends_and_is_exported_while_another_providers_exports_are_stuck(installation, story):
    installation.run_two_workers()
    noisy = Story.begin()
    with provider_scope(noisy.provider):
        noisy.settle()
        # Only an export of payments reads this table.
        gate = installation.hold("LOCK TABLE receivables_writeoff")
        stuck = [request_export(noisy.analyst, "payments", JUNE.plus(-n), JUNE) for n in range(5)]
    gate.wait_until_reached()

    assert totals(story.settle()) == CENTS
    own = request_export(story.analyst, "hourly-results", JUNE, JUNE)
    eventually(Export.objects.filter(pk=own.pk, state="done").exists, "the neighbour's export")

    with provider_scope(noisy.provider):
        assert sorted(Export.objects.values_list("state", flat=True)) == ["waiting"] * 4 + ["working"]
        gate.open()
        eventually(lambda: Export.objects.filter(state="done").count() == len(stuck), "the stuck exports")


def test_jobs_that_wait_for_one_providers_lock_leave_a_worker_for_another(installation, story):
    installation.stop_all()
    noisy = Story.begin()
    with provider_scope(noisy.provider):
        noisy.fill(JUNE)
        runs = [start_month_to_date(noisy.analyst, JUNE) for _ in range(3)]
    gate = installation.lock(noisy.provider)
    installation.run_two_workers()
    with provider_scope(noisy.provider):
        eventually(lambda: Run.objects.filter(state=Run.State.FINISHING).count() == len(runs), "all to want the lock")

    assert totals(story.settle()) == CENTS

    gate.open()
    with provider_scope(noisy.provider):
        assert [totals(reaches(run, Run.State.FINISHED)) for run in runs] == [CENTS] * 3


def test_waiting_for_a_turn_uses_up_no_tries(installation, story):
    installation.stop_all()
    installation.processes |= {"beat": installation.start("beat"), "both": installation.start("worker")}
    gate = installation.hold("LOCK TABLE receivables_writeoff")
    exports = [request_export(story.analyst, "payments", JUNE.plus(-n), JUNE) for n in range(3)]
    gate.wait_until_reached()

    installation.let_beat_tick(6 * MAX_REQUEUES)
    gate.open()

    eventually(lambda: not Export.active().exists(), "the exports")
    assert list(Export.objects.values_list("state", flat=True)) == ["done"] * len(exports)
