"""A real OpenID Connect server on loopback: Debian's Glewlwyd, with a database and keys of its own."""

import json
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import requests
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.faults.servers import Process, eventually, free_port

SHARED = Path("/usr/share/glewlwyd")
SCHEMA = Path("/usr/share/dbconfig-common/data/glewlwyd/install/sqlite3")
MODULES = {"user": "user", "client": "client", "user_auth_scheme": "scheme", "plugin": "plugin"}
MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "application/javascript", ".json": "application/json"}
CLIENT_ID, CLIENT_SECRET, PASSWORD = "deadband", "the client's secret", "a work password"


class Glewlwyd(Process):
    def __init__(self, folder):
        port = free_port()
        # Another site than the live server's localhost, as a real one would be.
        self.url = f"http://127.0.0.1:{port}"
        self.issuer = f"{self.url}/api/oidc"
        super().__init__(["glewlwyd", f"--config-file={_configure(folder, port, self.url)}"], folder / "glewlwyd.log")
        self.admin = requests.Session()
        eventually(self._sign_in_as_admin, "Glewlwyd")
        self._add("mod/plugin/", module="oidc", name="oidc", display_name="OpenID Connect", parameters=self._options())
        self.admin.put(
            f"{self.url}/api/scope/openid", json={"password_required": True, "scheme": {}}
        ).raise_for_status()
        for scope in ("email", "profile"):
            self._add("scope/", name=scope, display_name=scope, password_required=True, scheme={})

    def add_client(self, redirect_url):
        grants = {"authorization_type": ["code"], "token_endpoint_auth_method": ["client_secret_post"]}
        details = {"confidential": True, "client_secret": CLIENT_SECRET, "redirect_uri": [redirect_url], "scope": []}
        self._add("client/", client_id=CLIENT_ID, name="Deadband", enabled=True, **details, **grants)

    def add_person(self, username, email):
        scopes = ["openid", "email", "profile"]
        self._add("user/", username=username, name=username.title(), email=email, password=PASSWORD, scope=scopes)
        # A company's directory has its staff's consent already.
        with requests.Session() as own:
            own.post(f"{self.url}/api/auth/", json={"username": username, "password": PASSWORD}).raise_for_status()
            own.put(f"{self.url}/api/auth/grant/{CLIENT_ID}", json={"scope": " ".join(scopes)}).raise_for_status()

    def _sign_in_as_admin(self):
        assert self.popen.poll() is None, self.log
        with suppress(requests.ConnectionError):
            return self.admin.post(f"{self.url}/api/auth/", json={"username": "admin", "password": "password"}).ok

    def _add(self, path, **content):
        answer = self.admin.post(f"{self.url}/api/{path}", json=content)
        assert answer.ok, answer.text

    def _options(self):
        key, pem = rsa.generate_private_key(65537, 2048), serialization.Encoding.PEM
        return {
            "iss": self.issuer,
            "jwt-type": "rsa",
            "jwt-key-size": "256",
            "key": key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()).decode(),
            "cert": key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo).decode(),
            **dict.fromkeys(("access-token-duration", "refresh-token-duration", "code-duration"), 600),
            **dict.fromkeys(("auth-type-code-enabled", "jwks-show", "pkce-allowed", "pkce-required"), True),
            **dict.fromkeys(("name-claim", "email-claim"), "mandatory"),
            "allowed-scope": ["openid", "email", "profile"],
        }


def _configure(folder, port, url):
    pages = shutil.copytree(SHARED / "webapp", folder / "webapp", ignore=lambda *_: ["config.json"])
    shutil.copy(SHARED / "templates" / "config.json", pages)
    with closing(sqlite3.connect(folder / "glewlwyd.db")) as database:
        database.executescript(SCHEMA.read_text())
    options = {
        **{"port": port, "bind_address": "127.0.0.1", "external_url": url, "login_url": "login.html"},
        **{"api_prefix": "api", "static_files_path": f"{pages}/", "log_mode": "console", "log_level": "INFO"},
        **{"cookie_secure": 0, "admin_scope": "g_admin", "profile_scope": "g_profile", "hash_algorithm": "SHA512"},
        **{f"{kind}_module_path": f"/usr/lib/glewlwyd/{name}" for kind, name in MODULES.items()},
    }
    types = ", ".join(f'{{extension = "{ending}"; mime_type = "{name}"}}' for ending, name in MEDIA_TYPES.items())
    lines = [f"{name} = {json.dumps(value)}" for name, value in options.items()]
    lines += [f'database = {{type = "sqlite3"; path = "{folder}/glewlwyd.db"}}', f"static_files_mime_types = ({types})"]
    (folder / "glewlwyd.conf").write_text("\n".join(lines) + "\n")
    return folder / "glewlwyd.conf"
