"""Pages outside any provider. Of django-allauth's, only those in use: there is no sign-up or change of address."""

from allauth.account import views as account
from allauth.mfa.base import views as mfa
from allauth.mfa.recovery_codes import views as recovery_codes
from allauth.mfa.totp import views as totp
from django.urls import include, path, re_path
from django.views.decorators.cache import never_cache

from customers.access.sign_in import (
    branding,
    events,  # noqa: F401  (events connects its receivers)
    operator,
    views,
)
from customers.access.sign_in.single import views as single

account_pages = [
    path("login/", account.login, name="account_login"),
    path("logout/", account.logout, name="account_logout"),
    path("reauthenticate/", account.reauthenticate, name="account_reauthenticate"),
    path("password/change/", account.password_change, name="account_change_password"),
    path("password/reset/", account.password_reset, name="account_reset_password"),
    path("password/reset/done/", account.password_reset_done, name="account_reset_password_done"),
    path("password/reset/key/done/", account.password_reset_from_key_done, name="account_reset_password_from_key_done"),
    re_path(
        r"^password/reset/key/(?P<uidb36>[0-9A-Za-z]{1,12})-(?P<key>[-0-9A-Za-z]+)/$",
        account.password_reset_from_key,
        name="account_reset_password_from_key",
    ),
    path("sso/", single.ask_provider, name="single_sign_on_which"),
    path("sso/<slug:provider_id>/", single.offer, name="single_sign_on"),
    path("sso/<slug:provider_id>/start/", single.start, name="openid_connect_login"),
    path("sso/<slug:provider_id>/callback/", single.finish, name="openid_connect_callback"),
    path("2fa/", mfa.index, name="mfa_index"),
    path("2fa/authenticate/", views.EnterCode.as_view(), name="mfa_authenticate"),
    path("2fa/reauthenticate/", mfa.reauthenticate, name="mfa_reauthenticate"),
    path("2fa/totp/activate/", never_cache(views.TurnOnTwoFactor.as_view()), name="mfa_activate_totp"),
    path("2fa/totp/deactivate/", totp.deactivate_totp, name="mfa_deactivate_totp"),
    path("2fa/recovery-codes/", recovery_codes.view_recovery_codes, name="mfa_view_recovery_codes"),
    path("2fa/recovery-codes/generate/", recovery_codes.generate_recovery_codes, name="mfa_generate_recovery_codes"),
    path("2fa/recovery-codes/download/", recovery_codes.download_recovery_codes, name="mfa_download_recovery_codes"),
]

operator_pages = [
    path("", operator.list_providers, name="providers"),
    path("providers/new/", operator.add_provider, name="add_provider"),
    path("providers/<slug:slug>/invite/", operator.invite_administrator, name="invite"),
    path("two-factor/", operator.reset_two_factor, name="reset_two_factor"),
]

urlpatterns = [
    path("", views.choose_provider, name="choose_provider"),
    path("accounts/", include(account_pages)),
    path("invitations/<slug:token>/", views.answer_invitation, name="invitation"),
    path("operator/", include((operator_pages, "operator"))),
    re_path(r"^brand/(?P<color>[0-9a-fA-F]{6})\.css$", branding.brand_stylesheet, name="brand_stylesheet"),
]
