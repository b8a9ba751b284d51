import pytest

from customers.actions.invitations import invite
from customers.actions.members import add_member, change_roles, remove_member
from customers.errors import NotAllowed, Refused
from customers.models import Activity, Member, User
from tests.customers.sign_in.steps import HOME, is_signed_in, join_other_provider, sign_in
from tests.factories import PASSWORD, make_customer, make_member

MEMBERS = f"{HOME}members/"


def member_of(actor):
    return Member.objects.get(user=actor.user, removed_at=None)


def test_a_change_of_roles_holds_at_once_and_is_logged(signed_in, administrator, analyst):
    session = signed_in(analyst)
    signed_in(administrator).post(f"{MEMBERS}{member_of(analyst).pk}/", {"customers": make_customer().pk})
    assert session.get(HOME).status_code == 403
    entry = Activity.objects.get().content
    assert (entry["before"]["roles"], entry["after"]["roles"]) == (["analyst"], [])
    assert entry["after"]["customers"] == ["ALDER"]


def test_removal_ends_sign_ins_and_keeps_the_name_in_the_log(client, signed_in, administrator, analyst):
    join_other_provider(analyst.user, "auditor")
    sign_in(analyst.user.email, client=client)
    signed_in(administrator).post(f"{MEMBERS}{member_of(analyst).pk}/remove/", {"reason": "Left"})
    assert not is_signed_in(client)
    assert Activity.objects.last().actor_name == "Analyst <analyst@cascade.example>"
    assert analyst.user.email in signed_in(administrator).get(f"{MEMBERS}?show=removed").text
    sign_in(analyst.user.email, client=client)
    assert (client.get(HOME).status_code, client.get("/p/other/admin/").status_code) == (404, 200)


def test_someone_who_comes_back_is_a_new_member_with_their_old_password(administrator, analyst):
    old = member_of(analyst)
    remove_member(administrator, old)
    new = add_member(administrator, email=analyst.user.email, name="Other", password="ignored", roles=["auditor"])
    assert new != old and new.user.check_password(PASSWORD)
    with pytest.raises(Refused, match="no longer a member"):
        remove_member(administrator, old)


def test_the_last_administrator_stays(provider, administrator):
    robot = make_member(provider, "administrator", email="robot@cascade.example")
    User.objects.filter(pk=robot.user_id).update(is_service_account=True)
    with pytest.raises(Refused, match="only administrator"):
        remove_member(administrator, member_of(administrator))
    with pytest.raises(Refused, match="only administrator"):
        change_roles(administrator, member_of(administrator), roles=["analyst"], customers=[])
    make_member(provider, "administrator", email="second@cascade.example")
    change_roles(administrator, member_of(administrator), roles=["analyst"], customers=[])
    assert member_of(administrator).staff_roles == {"analyst"}


@pytest.mark.parametrize("role", ["analyst", "approver", "auditor"])
def test_other_staff_see_members_and_change_none(signed_in, provider, administrator, role):
    invitation = invite(administrator, email="new@cascade.example", roles=["auditor"])
    member = make_member(provider, role)
    client = signed_in(member)
    assert administrator.user.email in client.get(MEMBERS).text
    own = [f"{member.pk}/{page}" for page in ("", "remove/", "reset-two-factor/")]
    for path in ("invite/", *own, f"invitations/{invitation.pk}/withdraw/", f"invitations/{invitation.pk}/send-again/"):
        assert client.post(MEMBERS + path, {"roles": "administrator"}).status_code == 403


def test_use_cases_check_the_right_themselves(analyst):
    with pytest.raises(NotAllowed):
        change_roles(analyst, member_of(analyst), roles=["administrator"], customers=[])


@pytest.mark.parametrize("page", ["", "remove/", "reset-two-factor/"])
def test_another_providers_member_is_not_found(signed_in, administrator, analyst, page):
    foreign = join_other_provider(analyst.user, "auditor")
    assert signed_in(administrator).post(f"{MEMBERS}{foreign.pk}/{page}").status_code == 404


def test_the_list_is_paged_and_searched_with_no_query_per_row(
    signed_in, provider, administrator, django_assert_max_num_queries
):
    for number in range(60):
        make_member(provider, customers=[make_customer(f"C{number}")])
    client = signed_in(administrator)
    with django_assert_max_num_queries(15):
        assert len(client.get(f"{MEMBERS}?page=x&show=y").context["page"]) == 50
    assert [row.user.email for row in client.get(f"{MEMBERS}?q=c59+elec").context["page"]] == ["c59@cascade.example"]
