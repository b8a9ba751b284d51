"""Each finished run's inputs and results, against their digests, the log and its approvals."""

from collections.abc import Iterator

from django.db.models import Sum

from billing.audit.queries.batches import one_by_one
from billing.audit.queries.verifying.settled.results import check_results
from billing.audit.queries.verifying.survey import Survey, logged_after
from billing.invoices.models import BilledElsewhere, Decision, ElsewhereCorrection
from billing.settlement.manifest import FrozenCustomer, FrozenSeries, digest_inputs
from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.inputs import price_series
from billing.settlement.queries.runs import digest_results
from customers.models import Activity, SeriesVersion
from customers.values.units import show_money

# A run freezes each only where it can move a bill.
FINE_DIGESTS = ("rest_digest", "intervals_digest")


def check_runs(survey: Survey) -> None:
    """A run that is still settling, or that failed, shows no results and is left out."""
    for run in survey.walk(Run.objects.filter(state=Run.State.FINISHED), 1):
        for part, check in (
            ("The inputs", _check_inputs),
            ("The results", check_results),
            ("The results", _check_digest),
            ("The approval and issue", _check_issue),
        ):
            with survey.reading(f"{part} of {run}"):
                check(survey, run)
            survey.pulse()
    _check_none_gone(survey)
    _check_corrected_totals(survey)


def _check_inputs(survey: Survey, run: Run) -> None:
    def customers() -> Iterator[FrozenCustomer]:
        for chunk in one_by_one(run.chunks.all(), 1, by="number"):
            resources = [resource for customer in chunk.manifest.customers for resource in customer.resources]
            _check_versions(survey, run, [series for own in resources for series in own.series])
            yield from chunk.manifest.customers

    prices = {repr(series): series for tariff in run.manifest.tariffs.values() for series in price_series(tariff)}
    _check_versions(survey, run, list(prices.values()))
    if digest_inputs(run.manifest, customers()) != run.inputs_digest:
        survey.fault(f"{run}: its frozen inputs do not match their digest.")
    if run.manifest.month != run.month:
        survey.fault(f"{run}: its frozen inputs are those of {run.manifest.month}.")


def _check_versions(survey: Survey, run: Run, named: list[FrozenSeries]) -> None:
    versions = SeriesVersion.objects.filter(pk__in={series.version_id for series in named})
    stored = {row["pk"]: row for row in versions.values("pk", "series", "month", "digest", *FINE_DIGESTS)}
    for series in named:
        expected = {"series": series.series_id, "month": run.month, "digest": series.digest}
        expected |= {name: digest for name in FINE_DIGESTS if (digest := getattr(series, name, ""))}
        if series.version_id and not expected.items() <= stored.get(series.version_id, {}).items():
            survey.fault(f"{run}: the hourly data of {series.name} that it settled is changed or gone.")
    survey.pulse()


def _check_digest(survey: Survey, run: Run) -> None:
    if digest_results(run) != run.results_digest:
        survey.fault(f"{run}: its results do not match their digest.")
    if not (finishes := logged_after(run, "run.finish")):
        survey.fault(f"{run}: the log has no entry for its finish.")
    for logged in finishes:
        for name in ("inputs", "results"):
            if logged[f"{name}_digest"] != getattr(run, f"{name}_digest"):
                survey.fault(f"{run}: the digest of its {name} is not the one that the log recorded.")
        cents = run.drafts.aggregate(cents=Sum("total_cents", default=0))["cents"]
        if cents != logged["total_cents"]:
            survey.fault(f"{run}: it totals {show_money(cents)}, but {show_money(logged['total_cents'])} in the log.")


def _check_issue(survey: Survey, run: Run) -> None:
    # Rows and their log entries are committed together, so what is read first is there in what is read next.
    logged_as_issued = logged_after(run, "run.issue", "run.bill_elsewhere")
    issue = IssuedRun.objects.filter(run=run).first()
    decisions = list(Decision.objects.filter(run=run))
    if any(decision.results_digest != run.results_digest for decision in decisions):
        survey.fault(f"{run}: its results are not those that were approved or rejected.")
    if sum(decision.approved for decision in decisions) > len(logged_after(run, "run.approve")):
        survey.fault(f"{run}: it has an approval that is not in the log.")
    if any(after["results_digest"] != run.results_digest for after in logged_after(run, "run.approve", "run.issue")):
        survey.fault(f"{run}: its results are not those that the log recorded at approval or issue.")
    if issue is None:
        if logged_as_issued:
            survey.fault(f"{run}: the log says that it was issued, but its issue is gone.")
    elif not (logged := logged_after(run, "run.bill_elsewhere" if issue.billed_elsewhere else "run.issue")):
        survey.fault(f"{run}: the log has no entry for its issue.")
    elif issue.billed_elsewhere:
        cents = BilledElsewhere.objects.filter(run=run).aggregate(cents=Sum("amount_cents", default=0))["cents"]
        if cents != logged[0]["billed_cents"]:
            survey.fault(f"{run}: the {show_money(cents)} billed elsewhere is not what the log recorded.")
    elif not (decisions and decisions[-1].approved):
        survey.fault(f"{run}: it is issued, but has no approval.")


def _check_none_gone(survey: Survey) -> None:
    for entry in one_by_one(Activity.objects.filter(action="run.finish"), by="sequence"):
        with survey.reading(f"Log entry {entry.sequence}"):
            if not Run.objects.filter(pk=entry.subject_id, state=Run.State.FINISHED).exists():
                survey.fault(f"Log entry {entry.sequence} ({entry.summary}) is of a run that is gone or unfinished.")


def _check_corrected_totals(survey: Survey) -> None:
    for entry in one_by_one(Activity.objects.filter(action="spreadsheettotal.correct"), by="sequence"):
        with survey.reading(f"Log entry {entry.sequence}"):
            before, after = (entry.content[side]["billed_cents"] for side in ("before", "after"))
            logged = {"previous_cents": before, "amount_cents": after, "reason": entry.reason}
            if not ElsewhereCorrection.objects.filter(pk=entry.subject_id, **logged).exists():
                survey.fault(f"Log entry {entry.sequence} ({entry.summary}) is of a correction, now changed or gone.")
