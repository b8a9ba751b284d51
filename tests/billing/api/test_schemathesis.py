"""Generated requests against a live server with data. SCHEMATHESIS_SECONDS=600 runs every phase, on a new seed."""

import os
import subprocess
import sys

import pytest
import tomli_w

from billing.api.web.urls import COLLECTIONS
from billing.disputes.models import Attachment
from tests.billing.api.steps import ROOT, fill_every_collection

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def real_parameters(api):
    """Random ids would find nothing but 404s. DELETE is left to find its own, so that these records stay."""
    lists = [name for name, endpoint in COLLECTIONS.items() if hasattr(endpoint, "list")]
    ids = {name: api.rows(f"{name}/")[0]["id"] for name in lists}
    ids["dispute-attachments"] = Attachment.objects.first().pk
    parameters = {name: {"path.id": pk} for name, pk in ids.items()} | {"months": {"path.month": "2025-06"}}
    parameters["runs"] |= {"path.resource": api.rows("lines/")[0]["resource"], "path.position": 34}
    return [
        {"include-path-regex": f"^{ROOT}{name}/", "exclude-method": "DELETE", "parameters": each}
        for name, each in parameters.items()
    ]


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_schema(live_server, api, june, analyst, tmp_path):
    fill_every_collection(api, analyst, june["ALDER"])
    (tmp_path / "schemathesis.toml").write_text(tomli_w.dumps({"operations": real_parameters(api)}))
    seconds = os.environ.get("SCHEMATHESIS_SECONDS")
    effort = ["--max-time", seconds] if seconds else ["--max-examples", "8", "--seed", "1", "--phases", "fuzzing"]
    command = [
        *(sys.executable, "-m", "schemathesis.cli", "run", f"{live_server.url}{ROOT}schema/", *effort),
        *("--header", f"Authorization: Bearer {api.secret}", "--checks", CHECKS, "--request-timeout", "120"),
        *("--suppress-health-check", "all", "--generation-database", "none", "--no-color"),
    ]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=3600)
    print(result.stdout)
    assert result.returncode == 0, result.stderr
