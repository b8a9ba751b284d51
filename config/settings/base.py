"""Apps, middleware, templates and static files."""

import django_stubs_ext

django_stubs_ext.monkeypatch()

INSTALLED_APPS = [
    "config",
    "billing.demo",
    "billing.console",
    "billing.portal",
    "billing.api",
    "billing.audit",
    "billing.folders",
    "billing.disputes",
    "billing.receivables",
    "billing.invoices",
    "billing.periods",
    "billing.settlement",
    "billing.intake",
    "tariffs",
    "customers",
    "unfold.apps.BasicAppConfig",
    "unfold.contrib.filters",
    "unfold.contrib.import_export",
    "customers.apps.StaffAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "import_export",
    "rest_framework",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "config.limits.BodyLimitMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "customers.access.confinement.ConfinementMiddleware",
    "customers.access.middleware.ProviderMiddleware",
    "customers.web.repeats.RepeatMiddleware",
    "config.outages.StorageFailureMiddleware",
]

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["customers.web.tags.figures", "customers.web.tags.tables"],
            "libraries": {
                "branding": "customers.web.tags.branding",
                "console": "billing.console.web.tags",
                "dropping": "billing.intake.web.drop_tags",
                "effects": "billing.invoices.web.tags",
                "explaining": "billing.settlement.web.tags",
                "failures": "customers.web.tags.failures",
                "intake": "billing.intake.web.tags",
                "streaks": "billing.settlement.web.streak_tags",
                "records": "customers.web.tags.records",
                "receivables": "billing.receivables.web.tags",
            },
        },
    }
]

ROOT_URLCONF = "config.urls"
WSGI_APPLICATION = "config.wsgi.application"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
LANGUAGE_CODE = "en-us"
USE_I18N = False
FORMAT_MODULE_PATH = "config.formats"
USE_TZ = True
TIME_ZONE = "UTC"

STATIC_URL = "/static/"
# Served straight from the packages, so there is no collectstatic step.
WHITENOISE_USE_FINDERS = True
