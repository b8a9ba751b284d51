"""Who may sign in, and how."""

from config.settings.environment import PRODUCTION, env, read_number

AUTH_USER_MODEL = "customers.User"
AUTHENTICATION_BACKENDS = ["customers.access.sign_in.backend.PeopleBackend"]
LOGIN_URL = "/accounts/login/"
LOGIN_REDIRECT_URL = "/"
SESSION_COOKIE_AGE = 12 * 3600
PASSWORD_RESET_TIMEOUT = 3 * 3600

_RULES = "django.contrib.auth.password_validation"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"{_RULES}.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": f"{_RULES}.UserAttributeSimilarityValidator", "OPTIONS": {"user_attributes": ["email", "name"]}},
    {"NAME": f"{_RULES}.CommonPasswordValidator"},
    {"NAME": f"{_RULES}.NumericPasswordValidator"},
]

ACCOUNT_ADAPTER = "customers.access.sign_in.adapters.AccountAdapter"
ACCOUNT_FORMS = {
    "login": "customers.access.sign_in.forms.SignInForm",
    "change_password": "customers.access.sign_in.forms.ChangePasswordForm",
    "reset_password_from_key": "customers.access.sign_in.forms.NewPasswordForm",
}
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*", "password2*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_SESSION_REMEMBER = True
# Accepting an invitation proves the address, and nobody can change theirs.
ACCOUNT_EMAIL_VERIFICATION = "none"
MFA_ALLOW_UNVERIFIED_EMAIL = True
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_NOTIFICATIONS = True
ACCOUNT_EMAIL_SUBJECT_PREFIX = "Deadband: "

MFA_ADAPTER = "customers.access.sign_in.adapters.TwoFactorAdapter"
MFA_SUPPORTED_TYPES = ["totp", "recovery_codes"]
MFA_TOTP_ISSUER = "Deadband"
MFA_TOTP_TOLERANCE = 1

SOCIALACCOUNT_ADAPTER = "customers.access.sign_in.single.adapter.IdentityAdapter"
SOCIALACCOUNT_REQUESTS_TIMEOUT = 10
# The hosts of a private network that a provider's identity service may be on.
IDENTITY_HOSTS = [host.strip().lower() for host in env.list("DEADBAND_IDENTITY_HOSTS", default=[])]
IDENTITY_HOSTS += [] if PRODUCTION else ["127.0.0.1", "localhost"]

ACCOUNT_RATE_LIMITS = {"login_failed": "10/m/ip,5/5m/key", "reset_password": "20/m/ip,5/h/key"}
# Production is always behind a proxy, whose own address would count everybody's mistakes together.
ALLAUTH_TRUSTED_PROXY_COUNT = read_number("DEADBAND_PROXY_COUNT", 1 if PRODUCTION else 0, least=0)
# Every process must see the same counts, and a flood of new keys must not push them out.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "deadband_cache",
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    }
}
