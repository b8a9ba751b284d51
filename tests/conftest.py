import gc
import os
import shutil
import subprocess
from contextlib import ExitStack

import pytest
from django.db import connection, connections
from django.test import Client
from hypothesis import settings as hypothesis_settings

from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from tests.databases import copy_sqlite, empty_tables, postgres_copy
from tests.factories import make_member, make_provider
from tests.paths import PGBOUNCER, ROOT, SHARED

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")

# Playwright keeps an event loop running in the test's thread, which Django mistakes for async code.
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "true"

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
HAS_SERVICES = bool(os.environ.get("TEST_DATABASE_URL") and os.environ.get("TEST_REDIS_URL"))


def pytest_collection_finish():
    """What is imported by now lives to the end, so the garbage collector need not look at it again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    needs = {"services": (HAS_SERVICES, "PostgreSQL and Redis"), "browser": (CHROMIUM, "Chromium")}
    needs |= {"identity": (shutil.which("glewlwyd"), "Glewlwyd"), "pooler": (PGBOUNCER, "PgBouncer")}
    for marker, (present, what) in needs.items():
        if item.get_closest_marker(marker) and not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
    if item.get_closest_marker("shared") and not SHARED.exists():
        pytest.skip("needs ../shared")


@pytest.fixture(scope="session")
def browser_type_launch_args(browser_type_launch_args):
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
    return {**browser_type_launch_args, "executable_path": CHROMIUM, "args": quiet}


@pytest.fixture(scope="session")
def django_db_setup(django_test_environment, django_db_blocker):
    """Each worker has its own copy of a migrated database. SQLite's is a file, which a live server's threads share."""
    with ExitStack() as stack:
        if connection.vendor == "postgresql":
            connection.settings_dict["NAME"] = stack.enter_context(postgres_copy())
        else:
            copy_sqlite(connection.settings_dict["NAME"])
        yield
        with django_db_blocker.unblock():
            connections.close_all()


@pytest.fixture(scope="session", autouse=True)
def quick_flush():
    """How Django empties the tables after a test that commits."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(connection.ops), "execute_sql_flush", lambda self, _: empty_tables(self.connection))
        yield


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(["uv", "build", "--quiet", "--wheel", "--out-dir", folder, ROOT], check=True)
    [built] = folder.glob("*.whl")
    return built


@pytest.fixture
def provider(db):
    """Cascade Power, at /p/cascade/, in scope for the whole test."""
    provider = make_provider()
    with provider_scope(provider):
        yield provider


@pytest.fixture
def administrator(provider):
    return Actor.of(make_member(provider, "administrator"), "admin")


@pytest.fixture
def analyst(provider):
    return Actor.of(make_member(provider, "analyst"), "admin")


@pytest.fixture
def approver(provider):
    return Actor.of(make_member(provider, "approver"), "admin")


@pytest.fixture
def auditor(provider):
    return Actor.of(make_member(provider, "auditor"), "admin")


@pytest.fixture
def signed_in():
    """`signed_in(actor)` is a client signed in as that actor's (or member's) user."""

    def sign_in(actor):
        client = Client()
        client.force_login(actor.user)
        return client

    return sign_in
