import pytest
from django.db import connection

from tests.billing.folders.steps import Folder


@pytest.fixture
def tasks_run_at_once(db, monkeypatch):
    """A test never commits, and `settle_folder` waits for its run."""
    monkeypatch.setattr(connection, "on_commit", lambda work, robust=False: work())


@pytest.fixture
def folder(tmp_path, tasks_run_at_once):
    return Folder(tmp_path / "month")
