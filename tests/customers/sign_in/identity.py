"""A stand-in identity service on loopback, which says whatever a test tells it to."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import jwt

from customers.actions.identity import set_identity_service
from customers.queries.identity import DISCOVERY_PATH, ENDPOINTS


class StandIn(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Answer)
        self.issuer, self.asked = f"http://127.0.0.1:{self.server_address[1]}", []
        self.answers = {DISCOVERY_PATH: {"issuer": self.issuer} | {name: f"{self.issuer}/{name}" for name in ENDPOINTS}}
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def serve(self, administrator):
        return set_identity_service(administrator, issuer=self.issuer, client_id="deadband", secret="hush")

    def vouch(self, client, email, *, slug="cascade", then="", details=(), **token):
        """Begin a sign-in, and return the address that the browser would be sent back to."""
        sent = client.get(f"/accounts/sso/{slug}/start/", {"next": then})
        asked = dict(parse_qsl(urlsplit(sent["Location"]).query))
        assert asked["code_challenge_method"] == "S256"
        claims = {
            "iss": self.issuer,
            "aud": "deadband",
            "sub": email,
            "exp": time.time() + 600,
            "nonce": asked["nonce"],
        }
        id_token = jwt.encode(claims | token, "k" * 32)
        self.answers["/token_endpoint"] = {"access_token": "granted", "id_token": id_token}
        self.answers["/userinfo_endpoint"] = {"sub": token.get("sub", email), "email": email, **dict(details)}
        return f"{urlsplit(asked['redirect_uri']).path}?code=once&state={asked['state']}"

    def sign_in(self, client, email, **options):
        return client.get(self.vouch(client, email, **options))


class _Answer(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        answer = self.server.answers.get(self.path)
        self.send_response(200 if answer is not None else 404)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    do_POST = do_GET

    def log_message(self, *_):
        pass
