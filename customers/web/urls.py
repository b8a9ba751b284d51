from django.urls import path

from customers.web.views import identity, members, settings

app_name = "customers"
urlpatterns = [
    path("settings/", settings.edit_settings, name="settings"),
    path("settings/single-sign-on/", identity.edit_single_sign_on, name="single_sign_on"),
    path("settings/single-sign-on/require/", identity.require, {"is_required": True}, name="require_single_sign_on"),
    path("settings/single-sign-on/optional/", identity.require, {"is_required": False}, name="allow_passwords"),
    path("settings/single-sign-on/off/", identity.turn_off, name="end_single_sign_on"),
    path("members/", members.list_members, name="members"),
    path("members/invite/", members.invite, name="invite"),
    path("members/invitations/<int:invitation_id>/send-again/", members.invite_again, name="invite_again"),
    path("members/invitations/<int:invitation_id>/withdraw/", members.withdraw, name="withdraw_invitation"),
    path("members/<int:member_id>/", members.edit_member, name="member"),
    path("members/<int:member_id>/remove/", members.remove, name="remove_member"),
    path("members/<int:member_id>/reset-two-factor/", members.reset_two_factor, name="reset_two_factor"),
]
