import logging

import pytest
from django_scopes import scope

from config.logs import Formatter
from config.production import find_unsafe_settings
from tests.processes import SAFE, run_in_production


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"secret_key": ""}, "SECRET_KEY"),
        ({"secret_key": "ab" * 40}, "SECRET_KEY"),
        ({"email_url": ""}, "EMAIL_URL"),
        ({"allowed_hosts": []}, "ALLOWED_HOSTS"),
        ({"allowed_hosts": ["*"]}, "ALLOWED_HOSTS"),
        ({"site_url": "http://bills.example"}, "SITE_URL"),
        ({"site_url": "https://other.example"}, "SITE_URL"),
    ],
)
def test_an_unsafe_setting_is_named(change, named):
    [fault] = find_unsafe_settings(**SAFE | change)

    assert named in fault


@pytest.mark.process
def test_production_refuses_to_start_on_an_unsafe_secret(tmp_path):
    done = run_in_production(tmp_path, "check", SECRET_KEY="changeme")

    assert done.returncode == 1
    assert "SECRET_KEY must be" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.process
def test_the_deployment_checks_are_clean(tmp_path):
    done = run_in_production(tmp_path, "check", "--deploy", "--fail-level", "WARNING")

    assert done.returncode == 0, done.stderr


def test_a_log_line_names_its_provider_and_run_but_no_secret(provider, settings):
    text = f"postgres://u:hunter2@db/x Bearer abc123 /accounts/password/reset/key/1-k3y/ {settings.SECRET_KEY}"

    with scope(run=7):
        line = Formatter().format(logging.makeLogRecord({"msg": text, "name": "test"}))

    assert line.endswith(
        "provider=cascade run=7 test: postgres://u:[hidden]@db/x Bearer [hidden] "
        "/accounts/password/reset/key/[hidden]/ [hidden]"
    )


def test_readiness_names_what_is_down_while_health_stays_up(db, client, settings, tmp_path):
    assert client.get("/ready/").json() == {"database": "ok", "broker": "ok", "files": "ok"}

    (tmp_path / "file").touch()
    settings.MEDIA_ROOT = tmp_path / "file" / "below"

    assert client.get("/ready/").status_code == 503
    assert client.get("/ready/").json()["files"] == "down"
    assert client.get("/health/").status_code == 200


def test_an_oversized_body_is_refused_with_its_limit(client):
    response = client.post("/accounts/login/", b"x" * (2**20 + 1), content_type="text/plain")

    assert response.status_code == 413
    assert b"The limit here is 1 MB" in response.content
