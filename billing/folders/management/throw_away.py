from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import connection


def create_tables() -> None:
    """Fill an empty throw-away database straight from the models: going through every migration takes seconds."""
    if connection.introspection.table_names():
        return
    usual = settings.MIGRATION_MODULES
    settings.MIGRATION_MODULES = {app.label: None for app in apps.get_app_configs()}
    try:
        call_command("migrate", run_syncdb=True, verbosity=0, skip_checks=True)
    finally:
        settings.MIGRATION_MODULES = usual
