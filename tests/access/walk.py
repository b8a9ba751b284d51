"""Turns a row of the table into requests, and says where an answer is not what the row promises."""

import re

from django.urls import resolve, reverse

from tests.access.people import ANYONE, CUSTOMERS, MEMBERS, STAFF
from tests.access.visits import Visitor
from tests.access.world import OURS, THEIRS, UNSEEN, UNSEEN_IN_THEIR_PORTAL

# The log records exports, so a download may add to it. No other GET writes a record.
LOG = "customers_activity"
# A waiting file's review is counted again, and remembered, if stored data has moved since it was read.
RECOUNTING = {"intake:review", "intake:tag_cover"}
STAGED = {"intake_upload", "intake_uploadseries", "intake_tagupload"}
# Checking a month's data only refreshes its work list.
AUDITORS_OWN = {LOG, "audit_export", "audit_verification", "folders_bundle", "intake_monthcheck"}
# These give a provider's name, and none of its records, to people outside it.
NAME_PROVIDERS = {"invitation", "operator:providers", "operator:invite", "operator_drop_folder"}
# The neighbour has a part in these too.
SHARED_IDS = {"run", "published_run", "sold"}
ALLOWED, SIGN_IN = "allowed", "the sign-in page"


class Walk:
    def __init__(self, world):
        self.ours, self.theirs, self.visitor = world.ours, world.theirs, Visitor(world)
        self.faults, self.their_portal = [], f"/p/{self.theirs.provider.slug}/portal/"

    def as_everyone(self, row):
        path = address(row, self.ours.provider, self.ours.ids)
        for method in methods_of(row):
            allowed = row.read if method == "get" else row.write
            for person in sorted(ANYONE):
                if allowed:
                    self.check(row, person, method, path, expected(row, path, person, allowed))
                # The route has no such method. Of those who may read it, the auditor shows that a POST does nothing.
                elif person not in row.read & STAFF - {"auditor"}:
                    may_use = expected(row, path, person, row.read | row.write) == ALLOWED
                    self.check_idle(row, person, method, path, may_use=may_use)

    def as_another_provider(self, row):
        """In their own provider: with our ids, and with each one of ours among their own."""
        names, own, ours = path_ids(row), self.theirs.ids, self.ours.ids
        mixed = [own | {name: ours[name]} for name in names]
        paths = dict.fromkeys(address(row, self.theirs.provider, ids) for ids in (ours, *mixed))
        for method in methods_of(row):
            if row.read if method == "get" else row.write:
                for path in paths:
                    if names:
                        self.check(row, "stranger", method, path, 404)
                    elif not path.startswith("/api/"):
                        self.check(row, "stranger", method, path, ALLOWED)

    def as_another_customer(self, row):
        """Under their own customer's address, with the other ids as they were."""
        names = set(path_ids(row))
        if "customer" in names:
            ids = self.ours.ids | {"customer": self.ours.ids["neighbour"]}
            path = address(row, self.ours.provider, ids)
            for method in methods_of(row):
                if row.read if method == "get" else row.write:
                    if names - {"customer", *SHARED_IDS}:
                        self.check(row, "neighbour", method, path, 404)
                    elif method == "post" and "published_run" in names:
                        self.check(row, "neighbour", method, path, ALLOWED)  # a query of their own statement
                    else:
                        self.check_idle(row, "neighbour", method, path, may_use=True)

    def as_staff_in_the_portal(self, row):
        """Someone who is both staff and a customer's user is only the customer there."""
        if row.read:
            path = address(row, self.theirs.provider, self.theirs.ids)
            self.check(row, "stranger", "get", path, ALLOWED)

    def as_the_customer(self, row, status):
        self.check(row, "customer", "get", address(row, self.ours.provider, self.ours.ids), status)

    def check(self, row, person, method, path, outcome):
        reads = method == "get"
        visit = self.visitor.visit(person, method, path, follow=reads and outcome == ALLOWED)
        may_write = set()
        if outcome == SIGN_IN:
            is_right = visit.to_sign_in
        elif outcome != ALLOWED:
            is_right = visit.status == outcome
        else:
            # The form is incomplete, so being told what is wrong with it also shows the right to send it.
            is_right = visit.status == 200 if reads else visit.status < 401 or visit.status == 409
            is_right &= not visit.to_sign_in or "nobody" in row.read
            if reads:
                may_write = {LOG} if visit.is_download else STAGED if row.name in RECOUNTING else set()
            else:
                may_write = AUDITORS_OWN if person == "auditor" else visit.written
        self.judge(row, person, method, path, visit, may_write, None if is_right else outcome)

    def check_idle(self, row, person, method, path, *, may_use):
        visit = self.visitor.visit(person, method, path)
        is_right = visit.status < 500 and (may_use or visit.status > 400 or visit.to_sign_in)
        may_write = {LOG} if may_use and visit.is_download else set()
        self.judge(row, person, method, path, visit, may_write, None if is_right else "a refusal")

    def judge(self, row, person, method, path, visit, may_write, missed):
        faults = [f"expected {missed}, got {visit.status}"] if missed else []
        unseen = (*UNSEEN[person], *(UNSEEN_IN_THEIR_PORTAL if path.startswith(self.their_portal) else ()))
        lists_providers = person == "operator" and visit.ends_at == reverse("operator:providers")
        named = (OURS[0], THEIRS[0]) if row.name in NAME_PROVIDERS or lists_providers else ()
        faults += [f"shows '{word}'" for word in unseen if word in visit.text and word not in named]
        faults += [f"writes to {table}" for table in sorted(visit.written - may_write)]
        self.faults += [f"{row.name}: {method.upper()} {path} as {person}: {fault}" for fault in faults]


def expected(row, path, person, allowed):
    is_api, has_ids = path.startswith("/api/"), bool(path_ids(row))
    if not path.startswith("/p/") and person in allowed - MEMBERS:
        return ALLOWED
    if is_api and person in ("nobody", "operator"):
        return 401  # a sign-in is no token
    if person == "nobody":
        return SIGN_IN
    if is_api and person == "stranger":
        return 404 if has_ids else ALLOWED  # the token names their own provider
    if path.startswith("/p/") and person not in MEMBERS:
        return 404
    if person not in allowed:
        return 403
    return 404 if person == "neighbour" and has_ids and allowed <= MEMBERS and allowed >= CUSTOMERS else ALLOWED


def address(row, provider, ids):
    arguments, mark, query = row.arguments.format_map(ids).partition("?")
    path = reverse(row.name, args=arguments.split())
    if row.name == "api:not-found":
        path += "nowhere/"
    return f"{f'/p/{provider.slug}' if path.startswith(('/admin/', '/portal/')) else ''}{path}{mark}{query}"


def path_ids(row):
    return re.findall(r"{(\w+)}", row.arguments.partition("?")[0])


def methods_of(row):
    """GET, and each method that writes: POST, unless the API says otherwise."""
    view = resolve(reverse(row.name, args=re.sub(r"{\w+}", "1", row.arguments.partition("?")[0]).split())).func
    return ["get", *(sorted(getattr(view, "actions", {}).keys() - {"get", "head"}) or ["post"])]
