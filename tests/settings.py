"""Tests use a throw-away home. Only TEST_DATABASE_URL moves them to PostgreSQL; real data is never touched."""

import atexit
import os
import shutil
import tempfile

from config.cli import SERVICE_VARIABLES

for _name in SERVICE_VARIABLES:
    os.environ.pop(_name, None)
_home = os.environ["DEADBAND_HOME"] = tempfile.mkdtemp(prefix="deadband-test-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")

from config.settings import *  # noqa: E402, F403
from config.settings import DATABASES  # noqa: E402

# A file, because the live server's threads cannot share `:memory:`; a name of its own, so suites can overlap.
_on_postgres = os.environ.pop("DATABASE_URL")
DATABASES["default"]["TEST"] = {"NAME": f"deadband_test_{os.getpid()}" if _on_postgres else f"{_home}/test.sqlite3"}

# In-process tests run tasks where they are queued; those marked `process` or `services` use real workers.
CELERY_TASK_ALWAYS_EAGER = True
CELERY_TASK_EAGER_PROPAGATES = True
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
ALLOWED_HOSTS = ["*"]
WHITENOISE_AUTOREFRESH = True
