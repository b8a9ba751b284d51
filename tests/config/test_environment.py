"""Settings as people really write them, and an installation on the machines that they really have."""

import json
import re
import secrets
import tomllib

import pytest
import yaml

from config.settings.addresses import is_unchecked, read_database_url, read_email_url, read_redis_url
from tests.paths import ROOT
from tests.processes import run_deadband, run_in_production

SHOW = "import json; from django.conf import settings as s; print(json.dumps([{}]))"
PLATFORMS = [r"macosx.*(x86_64|universal2)", r"macosx.*(arm64|universal2)", "win_amd64"]
PLATFORMS += [f"{libc}linux.*{processor}" for libc in ("many", "musl") for processor in ("x86_64", "aarch64")]


def settings_in(run, home, names, **variables):
    done = run(home, "shell", "-v0", "-c", SHOW.format(", ".join(f"s.{name}" for name in names)), **variables)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("password", ["ab/cd", "12/34", "a#b", "a?b", "a@b/c", "[ab", "a:b/c", "$ab", "a+b"])
def test_a_mail_password_is_taken_as_it_was_pasted(password):
    mail = read_email_url(f"smtp+tls://bills@example.com:{password}@mail.example.com:587")

    assert (mail["EMAIL_HOST_USER"], mail["EMAIL_HOST_PASSWORD"]) == ("bills@example.com", password)
    assert (mail["EMAIL_HOST"], mail["EMAIL_PORT"]) == ("mail.example.com", 587)


def test_an_encoded_password_stays_as_it_was_and_other_services_take_a_slash_too():
    assert read_email_url("smtp://u:ab%2Fcd@mail.example.com")["EMAIL_HOST_PASSWORD"] == "ab/cd"
    assert read_database_url("postgres://u:ab/cd@db/bills")["PASSWORD"] == "ab/cd"
    assert read_redis_url("redis://:ab/cd@queue:6379/0") == "redis://:ab%2Fcd@queue:6379/0"


@pytest.mark.parametrize("scheme", ["smtp", "postgres", "redis", "nonsense"])
@pytest.mark.parametrize("read", [read_email_url, read_database_url, read_redis_url])
def test_an_address_that_cannot_be_read_is_not_quoted(read, scheme):
    with pytest.raises(SystemExit) as stop:
        read(f"{scheme}://user:hunter2/x@host:port")

    assert "_URL cannot be read" in str(stop.value) and "hunter2" not in str(stop.value)


def test_celerys_spelling_of_a_certificate_check_is_taken_and_its_absence_noticed():
    assert read_redis_url("rediss://queue/0?ssl_cert_reqs=CERT_REQUIRED") == "rediss://queue/0?ssl_cert_reqs=required"
    urls = ["rediss://queue/0", "rediss://queue/0?ssl_cert_reqs=none", "redis://queue/0"]
    assert [is_unchecked(url) for url in urls] == [True, False, False]


@pytest.mark.process
def test_production_counts_its_proxy_and_takes_a_key_that_begins_with_a_dollar(tmp_path):
    key, names = f"${secrets.token_urlsafe(50)}", ["SECRET_KEY", "ALLAUTH_TRUSTED_PROXY_COUNT", "STALL_SECONDS"]

    assert settings_in(run_in_production, tmp_path, names, SECRET_KEY=key, DEADBAND_STALL_SECONDS="") == [key, 1, 15]


@pytest.mark.process
def test_what_was_encrypted_while_such_a_key_was_misread_still_opens(tmp_path):
    [fallbacks] = settings_in(run_deadband, tmp_path, ["SECRET_KEY_FALLBACKS"], SECRET_KEY="$nothing")

    assert fallbacks == [(tmp_path / "secret_key").read_text()]


@pytest.mark.process
def test_a_number_that_is_none_is_named(tmp_path):
    done = run_deadband(tmp_path, "check", DEADBAND_CHUNK_RESOURCES="0")

    assert done.stderr.startswith("DEADBAND_CHUNK_RESOURCES is '0'. Use a whole number of at least 1")


def test_compose_passes_on_every_variable_of_the_manual():
    listed = set(re.findall(r"^\| `([A-Z_]+)` \|", (ROOT / "docs" / "deployment.md").read_text(), re.MULTILINE))
    passed = yaml.safe_load((ROOT / "deploy" / "compose.yaml").read_text())["services"]["worker"]["environment"]

    # The image sets the first two, and the others are for one command.
    assert listed - passed.keys() == {"DEADBAND_ENV", "DEADBAND_HOME", "DEADBAND_PASSWORD", "PYTHONTZPATH"}


def test_everything_that_the_product_needs_has_a_wheel_for_each_common_machine():
    packages = tomllib.loads((ROOT / "uv.lock").read_text())["package"]
    needed, waiting = set(), ["deadband"]
    while waiting:
        needed.add(name := waiting.pop())
        for package in (each for each in packages if each["name"] == name):
            lists = [package.get("dependencies", []), *package.get("optional-dependencies", {}).values()]
            waiting += {each["name"] for own in lists for each in own} - needed

    for name in needed - {"deadband"}:
        wheels = " ".join(wheel["url"] for each in packages if each["name"] == name for wheel in each["wheels"]).split()
        lacking = [own for own in PLATFORMS if not any(re.search(f"{own}|none-any", url) for url in wheels)]
        assert lacking == [], name
    assert "playwright" not in needed
