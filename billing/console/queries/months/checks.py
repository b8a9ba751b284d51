"""Looks at a month's inputs once for each revision, since a look takes seconds in a large provider."""

from collections import Counter
from collections.abc import Iterable

from billing.console.models import InputsCheck
from billing.settlement.models import Run
from billing.settlement.queries.checks import find_problems
from billing.settlement.queries.freezing import freeze
from billing.settlement.queries.problems import Problem
from billing.settlement.queries.staleness import compare_with
from customers.models import Provider
from customers.queries.revisions import month_revision
from customers.values.months import Month

PROBLEMS_KEPT = 10


def read_checks(revisions: dict[Month, int], runs: Iterable[Run]) -> dict[Month, InputsCheck]:
    """The checks that still hold. A month-end run on the present inputs is as good as one."""
    checks = [
        InputsCheck(month=run.month, revision=run.checked_revision, inputs_digest=run.inputs_digest)
        for run in runs
        if not run.found_stale
    ]
    checks += InputsCheck.objects.filter(month__in=list(revisions))
    return {check.month: check for check in checks if check.revision == revisions[check.month]}


def check_again(provider: Provider, month: Month, runs: Iterable[Run] = ()) -> InputsCheck:
    """Each of `runs` is compared with the inputs in the same look."""
    # Read first, so that a change made during the look leaves the answer out of date and not wrong.
    revision = month_revision(month)
    frozen = freeze(provider, month)
    for run in runs:
        compare_with(run, frozen, revision)
    problems = find_problems(frozen)
    check = InputsCheck(
        month=month,
        revision=revision,
        inputs_digest=frozen.digest,
        problems=[problem.model_dump(exclude_defaults=True) for problem in first_of_each_kind(problems)],
        problem_counts=dict(Counter(problem.kind for problem in problems)),
    )
    replaced = ["revision", "inputs_digest", "problems", "problem_counts"]
    InputsCheck.objects.bulk_create(
        [check], update_conflicts=True, unique_fields=["provider", "month"], update_fields=replaced
    )
    return check


def first_of_each_kind(problems: list[Problem]) -> list[Problem]:
    seen: Counter[str] = Counter()
    kept = []
    for problem in problems:
        seen[problem.kind] += 1
        if seen[problem.kind] <= PROBLEMS_KEPT:
            kept.append(problem)
    return kept
