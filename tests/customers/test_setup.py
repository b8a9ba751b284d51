import re

import pytest
from django.core.management import CommandError, call_command

from customers.models import Provider, User
from customers.queries.memberships import memberships_of
from tests.customers.sign_in.steps import NEW_PASSWORD, sign_in

pytestmark = pytest.mark.django_db
FLAGS = {"name": "Mesa Grid", "timezone": "America/Phoenix", "admin_email": "Ana@mesa.example"}


@pytest.fixture(autouse=True)
def no_terminal_or_password(monkeypatch):
    monkeypatch.setattr("sys.stdin.isatty", lambda: False)
    monkeypatch.delenv("DEADBAND_PASSWORD", raising=False)


def test_flags_alone_make_an_operator_and_administrator_with_a_generated_password(capsys):
    call_command("setup", **FLAGS)
    password = re.search(r"only now: (\S+)\)", capsys.readouterr().out)[1]
    assert sign_in("ana@mesa.example", password).status_code == 302
    (member,) = memberships_of(User.objects.get(is_operator=True))
    assert (member.provider.slug, member.staff_roles) == ("mesa-grid", {"administrator"})


def test_a_given_password_is_not_printed_or_shared_with_a_separate_operator(capsys, monkeypatch):
    monkeypatch.setenv("DEADBAND_PASSWORD", NEW_PASSWORD)
    call_command("setup", operator_email="host@example.com", **FLAGS)
    operator = User.objects.get(is_operator=True)
    assert NEW_PASSWORD not in capsys.readouterr().out
    assert User.objects.get(is_operator=False).check_password(NEW_PASSWORD)
    assert not operator.check_password(NEW_PASSWORD) and memberships_of(operator) == []


def test_a_second_provider_makes_no_second_operator_and_changes_no_password(capsys):
    call_command("setup", **FLAGS)
    stored = User.objects.get().password
    call_command("setup", **FLAGS | {"slug": "two"})
    call_command("setup", **FLAGS | {"slug": "three", "admin_email": "bo@mesa.example"})
    assert User.objects.get(is_operator=True).password == stored
    assert "keeps their password" in capsys.readouterr().out
    with pytest.raises(CommandError, match="already a provider 'two'"):
        call_command("setup", **FLAGS | {"slug": "two"})


@pytest.mark.parametrize(
    ("wrong", "password", "message"),
    [
        ({"timezone": None}, "", "Give --timezone"),
        ({"timezone": "Pacific"}, "", "not a time zone"),
        ({"admin_email": "ana"}, "", "--admin-email: Enter a valid"),
        ({}, "short", "too short"),
    ],
)
def test_bad_input_is_named_and_creates_nothing(monkeypatch, wrong, password, message):
    monkeypatch.setenv("DEADBAND_PASSWORD", password)
    with pytest.raises(CommandError, match=message):
        call_command("setup", **FLAGS | wrong)
    assert not Provider.objects.exists() and not User.objects.exists()


def test_at_a_terminal_it_asks_until_each_answer_is_good(monkeypatch):
    answers = iter(["Mesa Grid", "", "Arizona", "America/Phoenix", "ana@mesa.example", "Ana Ruiz", ""])
    passwords = iter(["short", NEW_PASSWORD, "a slip", NEW_PASSWORD, NEW_PASSWORD])
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("builtins.input", lambda _: next(answers))
    monkeypatch.setattr("customers.management.commands.setup.getpass", lambda _: next(passwords))
    call_command("setup")
    assert User.objects.get(name="Ana Ruiz", is_operator=True).check_password(NEW_PASSWORD)
    assert Provider.objects.get().timezone == "America/Phoenix"
