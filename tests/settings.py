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

# The `django_db_setup` fixture supplies the database. Until then the name is that of none, so the server's own is safe.
if os.environ.pop("DATABASE_URL"):
    DATABASES["default"]["NAME"] = "deadband_test_not_set_up"
else:
    _options = DATABASES["default"]["OPTIONS"]
    DATABASES["default"]["OPTIONS"] = _options | {
        "init_command": f"{_options['init_command']}; PRAGMA synchronous=OFF; PRAGMA temp_store=MEMORY",
        "cached_statements": 4000,
    }

# In-process tests run tasks where they are queued; those marked `process` or `services` use real workers.
CELERY_TASK_ALWAYS_EAGER = True
CELERY_TASK_EAGER_PROPAGATES = True
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
ALLOWED_HOSTS = ["*"]
WHITENOISE_AUTOREFRESH = True
