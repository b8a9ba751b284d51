"""A double click whose two requests reach two web processes."""

from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest
from django.conf import settings

from customers.models import Customer, Submission
from customers.platform.links import provider_path
from tests.faults.servers import eventually, free_port, is_listening
from tests.filling import OpenPage

pytestmark = [pytest.mark.services, pytest.mark.slow]


@pytest.fixture
def ports(installation):
    ports = [free_port(), free_port()]
    servers = [installation.start("serve", "--port", port, SECRET_KEY=settings.SECRET_KEY) for port in ports]
    try:
        eventually(lambda: all(map(is_listening, ports)), "the servers")
        yield ports
    finally:
        for server in servers:
            server.kill()


def test_two_processes_add_one_customer_and_give_one_answer(installation, story, ports, signed_in):
    page = OpenPage(signed_in(story.analyst), provider_path(story.provider, "admin:customers_customer_add"))
    body = urlencode(page.values | {"code": "GUM", "name": "Gum"}, doseq=True)
    cookies = "; ".join(f"{name}={cookie.value}" for name, cookie in page.client.cookies.items())

    def click(port):
        server = HTTPConnection("127.0.0.1", port)
        server.request(
            "POST", page.path, body, {"Cookie": cookies, "Content-Type": "application/x-www-form-urlencoded"}
        )
        with server.getresponse() as answer:
            server.close()
            return answer.status, answer.headers["Location"], "messages=" in str(answer.headers)

    gate = installation.gate(Submission)
    with ThreadPoolExecutor(2) as pool:
        answers = pool.map(click, ports)
        gate.wait_until_reached(2)
        gate.open()
    assert list(answers) == [(302, page.path.removesuffix("add/"), True)] * 2
    assert Customer.objects.filter(code="GUM").count() == 1
