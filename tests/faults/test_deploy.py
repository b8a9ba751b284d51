"""The Compose file's own commands and environment, run directly in production mode on loopback."""

import re
import secrets
import signal
import subprocess
import sys
from contextlib import suppress
from http.client import HTTPConnection
from http.cookies import SimpleCookie
from urllib.parse import urlencode

import pytest
import yaml
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.urls import reverse

from billing.intake.models import Upload
from tests.factories import PASSWORD
from tests.faults.installation import QUICK
from tests.faults.servers import PATIENCE_SECONDS, eventually, free_port
from tests.faults.story import reaches
from tests.paths import ROOT

pytestmark = [pytest.mark.services, pytest.mark.slow]

HOST = "bills.example"
DOT_ENV = {"SITE_HOST": HOST, "SECRET_KEY": secrets.token_urlsafe(50), "DEFAULT_FROM_EMAIL": f"deadband@{HOST}"}
DOT_ENV |= QUICK  # or Compose passes them on empty, and a lost task waits the usual two minutes
OWN_SERVERS = ("DATABASE_URL", "REDIS_URL", "EMAIL_URL")
VARIABLE = re.compile(r"\$\{(\w+):[?-]([^}]*)\}")
SERVICES = yaml.safe_load((ROOT / "deploy" / "compose.yaml").read_text())["services"]


class Proxy:
    """Sends what a TLS proxy would, and keeps cookies as a browser would."""

    def __init__(self, port):
        self.port, self.cookies = port, SimpleCookie()

    def request(self, path, body=None, content_type="application/x-www-form-urlencoded", scheme="https"):
        headers = {
            "Host": HOST,
            "Origin": f"https://{HOST}",
            "X-Forwarded-Proto": scheme,
            "X-Forwarded-For": "192.0.2.7",
            "Content-Type": content_type,
            "Cookie": "; ".join(f"{name}={cookie.value}" for name, cookie in self.cookies.items()),
            "X-CSRFToken": self.cookies["csrftoken"].value if self.cookies else "",
        }
        connection = HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_SECONDS)
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        response.text = response.read().decode()
        connection.close()
        for cookie in response.headers.get_all("Set-Cookie", []):
            self.cookies.load(cookie)
        return response

    def is_up(self):
        with suppress(ConnectionError):
            return self.request("/health/").status == 200


def interpolate(value):
    """As Compose does, after the file is parsed: an unset variable is passed on as empty text."""
    return VARIABLE.sub(lambda use: DOT_ENV.get(use[1], use[2]), value)


def start(installation, name, *more):
    program, *arguments = SERVICES[name]["command"]
    assert program == "deadband"
    variables = {
        key: interpolate(value) for key, value in SERVICES[name]["environment"].items() if key not in OWN_SERVERS
    }
    variables["DEADBAND_ENV"] = "production"  # as the Dockerfile sets it
    process = installation.processes[f"compose {name}"] = installation.start(*arguments, *more, **variables)
    return process


def is_healthy(port):
    _, _, *arguments = SERVICES["web"]["healthcheck"]["test"]
    check = [sys.executable, *(argument.replace(":8000", f":{port}") for argument in arguments)]
    return subprocess.run(check, capture_output=True).returncode == 0


def test_the_services_start_serve_behind_a_proxy_outlast_redis_and_stop(installation, story, settings):
    installation.stop_all()
    assert start(installation, "migrate").wait() == 0
    proxy = Proxy(free_port())
    web = start(installation, "web", "--host", "127.0.0.1", "--port", proxy.port)
    running = [web, start(installation, "worker"), start(installation, "beat")]
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.PBKDF2PasswordHasher"]
    story.analyst.user.set_password(PASSWORD)
    story.analyst.user.save()
    eventually(proxy.is_up, "the web server")

    assert is_healthy(proxy.port)
    assert proxy.request("/accounts/login/", scheme="http").headers["Location"] == f"https://{HOST}/accounts/login/"
    assert proxy.request("/static/deadband/components.css").status == 200
    assert "max-age" in proxy.request("/accounts/login/").headers["Strict-Transport-Security"]
    proxy.request("/accounts/login/", urlencode({"login": story.analyst.user.email, "password": PASSWORD}))
    assert proxy.cookies["sessionid"]["secure"]

    def upload():
        form = encode_multipart(BOUNDARY, {"file": SimpleUploadedFile("meters.csv", story.meter_file().read())})
        address = f"/p/{story.provider.slug}{reverse('intake:upload')}"
        assert proxy.request(address, form, MULTIPART_CONTENT).status == 302

    upload()
    installation.redis.send(signal.SIGSTOP)  # it accepts connections, and never answers
    upload()
    installation.redis.kill()
    upload()
    assert not is_healthy(proxy.port)
    assert '"broker": "down"' in proxy.request("/ready/").text
    installation.redis.start()
    assert len([reaches(each, Upload.State.REVIEW) for each in Upload.objects.all()]) == 3

    for process in running:
        process.popen.terminate()
    assert [process.wait() for process in running] == [0, 0, 0]
    assert f"provider={story.provider.slug}" in web.log and DOT_ENV["SECRET_KEY"] not in web.log
