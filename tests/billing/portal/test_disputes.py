from datetime import timedelta

from django.utils import timezone

from billing.disputes.actions.thread import post_message
from billing.disputes.models import Attachment, Dispute
from tests.billing.disputes.steps import PDF, hour_of, portal_user, upload
from tests.billing.invoices.steps import close_month
from tests.billing.portal.steps import PORTAL, pages_of_run, statuses
from tests.factories import put_simple_month


def chosen_hours(response):
    return [hour.key.position for hour, chosen, _ in response.context["form"].hour_choices if chosen]


def test_listing_another_days_hours_keeps_what_was_chosen_and_typed(client, june):
    key, address = hour_of(june["ALDER"]), f"{PORTAL}invoices/{june['ALDER'].pk}/dispute/"
    typed = {"hours": [str(key)], "reason": "Too high", "resource": key.resource_id, "day": "2025-06-20"}

    response = client.post(address, typed | {"show_day": ""})

    assert (len(response.context["form"].hour_choices), chosen_hours(response)) == (25, [34])
    assert "Too high" in response.text
    assert not response.context["form"].errors
    assert not Dispute.objects.exists()


def test_a_refused_form_keeps_its_choices_and_names_the_file(client, june):
    invoice = june["ALDER"]
    line, address = invoice.lines.first(), f"{PORTAL}invoices/{invoice.pk}/dispute/"
    typed = {"hours": [str(hour_of(invoice))], "lines": [line.pk], "reason": "Too high", "amount_cents": "130"}

    response = client.post(address, typed | {"files": [upload(), upload("run.exe")]})

    assert "run.exe is not a type" in response.text
    assert "Choose the files again" in response.text
    assert chosen_hours(response) == [34]
    assert f'value="{line.pk}" checked' in response.text
    assert "Choose only hours" in client.post(address, typed | {"hours": ["x"]}).text
    assert not Dispute.objects.exists()

    client.post(address, typed | {"files": [upload(), upload("log.csv", b"a,b")]})
    assert [file.name for file in Attachment.objects.all()] == ["test.pdf", "log.csv"]


def test_a_lines_page_starts_a_dispute_of_that_line(client, june):
    button = client.get(pages_of_run(june["ALDER"].run)[4]).context["dispute_button"]
    assert button == ("Dispute this line", f"lines={june['ALDER'].lines.first().pk}")


def test_notes_and_their_files_stay_internal_and_others_see_nothing(provider, signed_in, analyst, dispute):
    post_message(analyst, dispute, "<b>Shared</b>", files=[upload("shared.pdf")])
    post_message(analyst, dispute, "Between us", files=[upload("private.pdf")], internal=True)
    shared, private = (f"{PORTAL}attachments/{file.pk}/" for file in Attachment.objects.all())
    page = f"{PORTAL}disputes/{dispute.pk}/"
    also_staff = signed_in(portal_user(provider, "ALDER", roles=["auditor"]))

    text = also_staff.get(page).text
    assert "&lt;b&gt;Shared" in text
    assert not any(secret in text for secret in ("Between us", "private.pdf"))
    download = also_staff.get(shared)
    assert (download["Content-Disposition"], download.getvalue()) == ('attachment; filename="shared.pdf"', PDF)
    assert download["X-Content-Type-Options"] == "nosniff"
    assert also_staff.get(private).status_code == 404
    assert statuses(signed_in(portal_user(provider, "BIRCH")), [page, f"{page}withdraw/", shared, private]) == {404}


def test_a_customer_replies_once_and_withdraws(client, dispute):
    page = f"{PORTAL}disputes/{dispute.pk}/"
    for _ in range(2):
        client.post(page, {"text": "Any news?", "once_key": "k", "to": "staff"})
    client.post(f"{page}withdraw/", {"reason": "Our mistake"})

    assert list(dispute.messages.values_list("kind", flat=True)) == ["opening", "reply", "outcome"]
    stale = client.post(page, {"text": "Wait"}).text
    assert "is closed" in stale
    assert "Wait</textarea>" in stale


def test_past_the_time_limit_no_dispute_is_offered_or_taken(provider, client, analyst, approver):
    provider.time_limit_months = 1
    provider.save()
    put_simple_month(provider)
    invoice = close_month(analyst, approver, now=timezone.now() - timedelta(40))["ALDER"]
    address = f"{PORTAL}invoices/{invoice.pk}/"

    assert "Open a dispute" not in client.get(address).text
    assert "Dispute this hour" not in client.get(pages_of_run(invoice.run)[2]).text
    response = client.post(f"{address}dispute/", {"reason": "Late", "amount_cents": "1", "late_reason": "Mine"})
    assert "The time to dispute this ended" in response.text
    assert not Dispute.objects.exists()
