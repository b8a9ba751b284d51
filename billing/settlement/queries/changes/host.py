"""Differences in a host's charges and their rules, and whose shares they reach."""

import re
from collections import defaultdict
from collections.abc import Iterator

from django.urls import reverse

from billing.intake.models import HostPart, HostStatement
from billing.settlement.manifest import FrozenHostCode, RunManifest
from billing.settlement.models import HostRule, Run
from billing.settlement.queries.changes.change import ChangedInput, Trail, paired, tell_change
from customers.values.units import show_money


def compare_host_codes(before: RunManifest, after: RunManifest) -> Iterator[ChangedInput]:
    for old, new, latest in paired(*({each.code: each for each in side.host_codes} for side in (before, after))):
        subject, url = f"Charge code {latest.code}", reverse("settlement:host_charges", args=[after.month])
        if old and new and old.rule != new.rule:
            what = f"its rule went from “{_name_rule(old)}” to “{_name_rule(new)}”"
            trails = [Trail(HostRule, {"code": f'"{re.escape(latest.code)}"'}, ("rule", "start_month"))]
            yield ChangedInput(subject, what, url, is_adjustment=True, host_code=latest.code, trails=trails)
        parts = {*(old.part_ids if old else ())} ^ {*(new.part_ids if new else ())}
        # The sums of the `direct` rule are by resource, so its digest differs from any other rule's.
        if not (old and new) or (old.digest != new.digest and (parts or old.rule == new.rule)):
            was, now = (show_money(side.amount_cents) if side else "" for side in (old, new))
            statement_ids = set(HostPart.objects.filter(pk__in=parts).values_list("statement", flat=True))
            yield ChangedInput(
                subject,
                f"still {now} in all, in other spans or for other resources" if was == now else tell_change(was, now),
                url,
                is_adjustment=True,
                host_code=latest.code,
                trails=[Trail(HostStatement, {"id": pk}) for pk in sorted(statement_ids)],
                # Its total would tell of other customers' resources.
                discreet_what="the host's statement changed" if HostRule.Rule.DIRECT in _rules(old, new) else "",
            )


def find_moved_shares(before: Run, after: Run) -> dict[int, set[str]]:
    """By customer, the codes of which its shares differ."""
    sides = [set(run.host_shares.values_list("customer", "code", "amount_cents")) for run in (before, after)]
    moved = defaultdict(set)
    for customer_id, code, _ in sides[0] ^ sides[1]:
        moved[customer_id].add(code)
    return moved


def _name_rule(frozen: FrozenHostCode) -> str:
    return str(HostRule.Rule(frozen.rule).label).lower() if frozen.rule else "none"


def _rules(*sides: FrozenHostCode | None) -> set[str]:
    return {side.rule for side in sides if side}
