from django.urls import path

from customers.web.views import members, settings

app_name = "customers"
urlpatterns = [
    path("settings/", settings.edit_settings, name="settings"),
    path("members/", members.list_members, name="members"),
    path("members/invite/", members.invite, name="invite"),
    path("members/invitations/<int:invitation_id>/send-again/", members.invite_again, name="invite_again"),
    path("members/invitations/<int:invitation_id>/withdraw/", members.withdraw, name="withdraw_invitation"),
    path("members/<int:member_id>/", members.edit_member, name="member"),
    path("members/<int:member_id>/remove/", members.remove, name="remove_member"),
    path("members/<int:member_id>/reset-two-factor/", members.reset_two_factor, name="reset_two_factor"),
]
