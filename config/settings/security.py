"""Secrets, hosts, cookies, request limits, content security policy and logging."""

from config.home import read_secret_key
from config.logs import drop_unavailable
from config.production import find_unsafe_settings
from config.settings.environment import HOME, PRODUCTION, env, read_text
from config.settings.services import SITE_URL

DEBUG = False
SECRET_KEY = read_text("SECRET_KEY") or ("" if PRODUCTION else read_secret_key(HOME))
if SECRET_KEY.startswith("$"):
    # Release 0.1.0 read it as a variable's name, and what it encrypted under the result must still open.
    _as_it_was = env.str("SECRET_KEY", "") or ("" if PRODUCTION else read_secret_key(HOME))
    SECRET_KEY_FALLBACKS = [_as_it_was] if _as_it_was else []
ALLOWED_HOSTS = env.list("ALLOWED_HOSTS", default=[] if PRODUCTION else ["127.0.0.1", "localhost", "[::1]"])

if PRODUCTION:
    _faults = find_unsafe_settings(
        secret_key=SECRET_KEY, allowed_hosts=ALLOWED_HOSTS, site_url=SITE_URL, email_url=read_text("EMAIL_URL")
    )
    if _faults:
        raise SystemExit(" ".join(["Deadband will not start in production.", *_faults]))
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_REDIRECT_EXEMPT = [r"^(health|ready)/$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    # Deadband does not speak TLS itself, so production is always behind a proxy that sets this.
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    CSRF_TRUSTED_ORIGINS = [SITE_URL]

SESSION_COOKIE_AGE = 12 * 3600
CSRF_COOKIE_HTTPONLY = True

# Bodies, by where they are sent; see config.limits. Uploads have their own, lower limits.
_MB = 2**20
MAX_BODY_BYTES = {"admin": 1100 * _MB, "portal": 64 * _MB, "api": 16 * _MB, "": _MB}
DATA_UPLOAD_MAX_MEMORY_SIZE = 16 * _MB
DATA_UPLOAD_MAX_NUMBER_FIELDS = 5_000
DATA_UPLOAD_MAX_NUMBER_FILES = 20

# The admin's theme needs more than this; customers.web.staff_site relaxes it for staff pages alone.
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "script-src": ["'self'"],
        "style-src": ["'self'"],
        "img-src": ["'self'", "data:"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
        "object-src": ["'none'"],
    }
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"deadband": {"()": "config.logs.Formatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "deadband"}},
    "root": {"handlers": ["stderr"], "level": env.str("LOG_LEVEL", "INFO" if PRODUCTION else "WARNING")},
    "loggers": {
        # Django's own handlers would mail tracebacks, with their requests, to ADMINS.
        "django": {"handlers": [], "level": "NOTSET"},
        # A refused request is routine, and Django would log each with a traceback.
        "django.request": {"level": "ERROR", "filters": [drop_unavailable]},
        "celery": {"level": "WARNING"},
        "waitress.queue": {"level": "ERROR"},
    },
}
