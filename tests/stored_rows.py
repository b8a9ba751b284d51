from importlib import import_module

from django.db import connection
from django.db.migrations.loader import MigrationLoader


def migrate_rows(app, name):
    """Run a migration's `fill` again, on rows that a test has put back as an earlier release stored them."""
    loader = MigrationLoader(connection)
    [migration] = [
        each for (label, number), each in loader.disk_migrations.items() if (label, number[5:]) == (app, name)
    ]
    import_module(type(migration).__module__).fill(loader.project_state().apps, None)
