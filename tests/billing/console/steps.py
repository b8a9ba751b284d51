import html
import re

from django.db import connection
from django.test.utils import CaptureQueriesContext

from customers.platform.links import provider_path


class Screens:
    """The console as one person sees it."""

    def __init__(self, client, actor):
        self.client, self.provider = client, actor.provider

    def path(self, name, *args):
        return provider_path(self.provider, name if ":" in name else f"console:{name}", *args)

    def get(self, name, *args, **query):
        return self.client.get(self.path(name, *args), query, follow=True)

    def read(self, name, *args, **query):
        return words(self.get(name, *args, **query))

    def send(self, name, *args, **data):
        return words(self.client.post(self.path(name, *args), data, follow=True))

    def hidden(self, name, *args):
        """The hidden fields of a page's forms."""
        return dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', self.get(name, *args).text))

    def count_queries(self, name, *args):
        """Of a second look, when the month's check is kept."""
        self.read(name, *args)
        with CaptureQueriesContext(connection) as queries:
            self.read(name, *args)
        return len(queries)


def words(response):
    assert response.status_code == 200
    inline = re.sub(r"</?(a|strong)\b[^>]*>", "", response.text)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", inline)).split())
