from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from django.db import connection
from django.test import override_settings

from config.celery import app
from customers.access.tenancy import provider_scope
from tests.databases import postgres_copy, postgres_url
from tests.faults.installation import Installation
from tests.faults.story import Story


@pytest.fixture(scope="package")
def services(tmp_path_factory):
    with postgres_copy() as name:
        installation = Installation(tmp_path_factory.mktemp("installation"), postgres_url(name))
        try:
            yield installation
        finally:
            installation.close()


@pytest.fixture
def installation(services, django_db_blocker):
    with _joined(services), django_db_blocker.unblock():
        yield services
    while services.gates:
        services.gates.pop().open()
    if services.redis.popen.poll() is not None:  # a test failed while it was down
        services.redis.start()
    for process in services.processes.values():
        print(process.log[-5000:])  # shown if the test failed


@pytest.fixture
def story(installation):
    """A provider of this test's own, in scope, with June's meter file still to come."""
    story = Story.begin()
    with provider_scope(story.provider):
        yield story


@contextmanager
def _joined(installation):
    """Use the installation's database, files and queue in this process."""
    shared = {"MEDIA_ROOT": installation.home / "files", "CHUNK_RESOURCES": 1}
    queue = {
        "CELERY_TASK_ALWAYS_EAGER": False,
        "CELERY_BROKER_URL": installation.redis.url,
        "CELERY_BROKER_TRANSPORT_OPTIONS": {"max_retries": 0},
    }
    connection.close()
    with pytest.MonkeyPatch.context() as patch, override_settings(**shared, **queue):
        patch.setitem(connection.settings_dict, "NAME", urlsplit(installation.database_url).path[1:])
        patch.setattr(app, "_pool", None)
        patch.setattr(app.amqp, "_producer_pool", None)
        try:
            yield
        finally:
            connection.close()
