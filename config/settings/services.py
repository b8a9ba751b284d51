"""Database, broker, mail and file storage. With nothing configured, all four live in the data folder."""

from typing import Any

from config.settings.addresses import is_unchecked, read_database_url, read_email_url, read_redis_url
from config.settings.environment import HOME, env, read_number, read_text
from customers.values.pools import Pool

SITE_URL = env.str("SITE_URL", "http://127.0.0.1:8000").rstrip("/")

_database: dict[str, Any] = (
    read_database_url(read_text("DATABASE_URL"))
    if read_text("DATABASE_URL")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": HOME / "deadband.sqlite3"}
)
SQLITE_OPTIONS = {
    "transaction_mode": "IMMEDIATE",
    "timeout": 60,
    # Without recursive triggers, INSERT OR REPLACE slips past the insert-only rule.
    "init_command": "PRAGMA journal_mode=WAL; PRAGMA recursive_triggers=ON",
}
if _database["ENGINE"].endswith("sqlite3"):
    _database["OPTIONS"] = SQLITE_OPTIONS
else:
    _database["OPTIONS"] = {"connect_timeout": 10, **_database.get("OPTIONS", {})}
    # They outlive their transaction, which a pooler such as PgBouncer does not allow.
    _database["DISABLE_SERVER_SIDE_CURSORS"] = True
DATABASES = {"default": _database}

REDIS_URL = read_text("REDIS_URL") and read_redis_url(read_text("REDIS_URL"))
REDIS_IS_UNCHECKED = is_unchecked(read_text("REDIS_URL"))
EMBEDDED_WORKER = not REDIS_URL
CELERY_BROKER_URL = REDIS_URL or "memory://localhost/"
CELERY_TASK_DEFAULT_QUEUE = Pool.BILLING.value
CELERY_TASK_QUEUES: dict[str, Any] = {pool.value: {"exchange": pool.value, "routing_key": pool.value} for pool in Pool}
BROKER_TIMEOUT_SECONDS = 2
# A request that queues a task does not wait for Redis to come back. Workers reconnect for ever.
_REDIS_OPTIONS = {
    "max_retries": 0,
    "socket_timeout": BROKER_TIMEOUT_SECONDS,
    "socket_connect_timeout": BROKER_TIMEOUT_SECONDS,
    "socket_keepalive": True,
    # An acknowledgement sent while Redis is down is never repeated, and its worker would take no more tasks.
    "ack_emulation": False,
}
CELERY_BROKER_TRANSPORT_OPTIONS = {} if EMBEDDED_WORKER else _REDIS_OPTIONS
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
# In KiB. A process that one large task has grown past this is replaced, which gives the memory back.
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 400 * 1024
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
# The database owns all state, so a lost message is found by the sweeper and not by the broker.
SWEEP_SECONDS = read_number("DEADBAND_SWEEP_SECONDS", 10.0 if EMBEDDED_WORKER else 30.0, least=0.01)
# The embedded worker has one thread for each queue, so nothing of its own is still running when it sweeps.
STALL_SECONDS = read_number("DEADBAND_STALL_SECONDS", 15.0 if EMBEDDED_WORKER else 120.0, least=0)
WEB_THREADS = 16
LOCK_WAIT_SECONDS = 30
# The processes of the pool that this one belongs to. `deadband worker` sets it.
POOL_PROCESSES = 2
CHUNK_RESOURCES = read_number("DEADBAND_CHUNK_RESOURCES", 250, least=1)

if read_text("EMAIL_URL"):
    globals().update(read_email_url(read_text("EMAIL_URL")))
else:
    EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = HOME / "mail"
EMAIL_TIMEOUT = 30
DEFAULT_FROM_EMAIL = env.str("DEFAULT_FROM_EMAIL", "deadband@localhost")

MEDIA_ROOT = HOME / "files"
