import os
import secrets
import sys
from argparse import ArgumentParser
from collections.abc import Callable
from getpass import getpass
from typing import Any

from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.utils.text import slugify

from customers.actions.installation import Person, set_up
from customers.management.base import DeadbandCommand, prepare_database
from customers.models import Provider, User

PASSWORD_VARIABLE = "DEADBAND_PASSWORD"


class Command(DeadbandCommand):
    help = (
        "Create a provider, its first administrator and the installation's operator. At a terminal it asks for "
        f"what the flags leave out. The administrator's password is {PASSWORD_VARIABLE}, or is typed or generated."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--name", help="the provider's name, as on invoices")
        parser.add_argument("--slug", help="its short name, for addresses and commands (default: from the name)")
        parser.add_argument("--timezone", help="its time zone, such as America/Los_Angeles")
        parser.add_argument("--admin-email", help="the administrator's email address")
        parser.add_argument("--admin-name", help="the administrator's name")
        parser.add_argument("--operator-email", help="an operator's address (default: the administrator, if none yet)")

    def handle(self, *args: Any, **options: Any) -> None:
        prepare_database()
        self.options, self.asks = options, sys.stdin.isatty()
        try:
            self._set_up()
        except (EOFError, KeyboardInterrupt):
            raise CommandError("Stopped. Nothing was created.") from None

    def _set_up(self) -> None:
        name = self._answer("name", "Provider's name", _check(Provider, "name"))
        slug = self._answer("slug", "Short name, for addresses", _check_slug, slugify(name)[:50])
        timezone = self._answer("timezone", "Time zone, such as America/Denver", _check(Provider, "timezone"))
        email = self._answer("admin_email", "Administrator's email", _check(User, "email")).lower()
        has_account = User.objects.filter(email=email).exists()
        admin_name = "" if has_account else self._answer("admin_name", "Their name", _check(User, "name"), "")
        chosen = "" if has_account else self._choose_password(User(email=email, name=admin_name))
        administrator = Person(email, admin_name, chosen or _generate_password())
        operator = None
        if self.options["operator_email"] or not User.objects.filter(is_operator=True).exists():
            address = self._answer("operator_email", "Operator's email", _check(User, "email"), email).lower()
            operator = administrator if address == email else Person(address, "", _generate_password())

        people = {"Administrator": administrator} | ({"Operator": operator} if operator else {})
        notes = {role: _password_note(person, chosen) for role, person in people.items()}
        provider = set_up(slug=slug, name=name, timezone=timezone, administrator=administrator, operator=operator)
        self.stdout.write(f"Created {provider} ({provider.slug}), in {provider.timezone}.")
        for role, person in people.items():
            same = role == "Operator" and person is administrator
            self.stdout.write(f"{role}: {person.email} ({'the same account' if same else notes[role]})")
        self.stdout.write(f"Start Deadband with `./run serve`, and sign in at {settings.SITE_URL}/")

    def _answer(self, option: str, question: str, check: Callable[[str], object], default: str | None = None) -> str:
        flag, given = f"--{option.replace('_', '-')}", self.options[option]
        while True:
            if given is not None:
                answer = given.strip()
            elif self.asks:
                answer = input(f"{question}{f' [{default}]' if default else ''}: ").strip() or default or ""
            elif default is not None:
                answer = default
            else:
                raise CommandError(f"Give {flag}, or run this at a terminal to be asked.")
            try:
                check(answer)
                return str(answer)
            except ValidationError as error:
                if given is not None or not self.asks:
                    raise CommandError(f"{flag}: {' '.join(error.messages)}") from None
                self.stderr.write(" ".join(error.messages))

    def _choose_password(self, user: User) -> str:
        if (given := os.environ.get(PASSWORD_VARIABLE, "")) or not self.asks:
            return given
        while typed := getpass("Their password (Enter generates one): "):
            try:
                validate_password(typed, user)
            except ValidationError as error:
                self.stderr.write(" ".join(error.messages))
                continue
            if getpass("Password again: ") == typed:
                break
            self.stderr.write("The two passwords differ.")
        return typed


def _check(model: Any, field: str) -> Callable[[str], object]:
    return lambda answer: model._meta.get_field(field).clean(answer, None)


def _check_slug(slug: str) -> None:
    _check(Provider, "slug")(slug)
    if Provider.objects.filter(slug=slug).exists():
        raise ValidationError(f"There is already a provider '{slug}'.")


def _generate_password() -> str:
    return "-".join(secrets.token_hex(3) for _ in range(4))


def _password_note(person: Person, chosen: str) -> str:
    if User.objects.filter(email=person.email).exists():
        return "keeps their password"
    return "with the password you gave" if person.password == chosen else f"password, shown only now: {person.password}"
