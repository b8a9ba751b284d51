"""Fills in a page's form and sends it as a browser would, hidden fields and all."""

import re
from html import unescape
from html.parser import HTMLParser

from django.utils.html import strip_tags


class _Forms(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.forms, self.open, self.values = [], None, {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name = given.get("name")
        if tag == "form":
            self.values = {}
            if given.get("method") == "post" and "logout" not in given.get("action", ""):
                self.forms.append((given.get("action"), self.values))
        elif tag == "option" and self.open:
            if "selected" in given:
                self.chosen.append(given["value"])
            self.values[self.open] = self.chosen or self.values.get(self.open) or [given["value"]] * self.is_single
        elif not name or "disabled" in given or "__prefix__" in name:
            return
        elif tag == "select":
            self.open, self.chosen, self.is_single = name, [], "multiple" not in given
        elif tag == "textarea":
            self.open, self.values[name] = name, [""]
        elif tag == "input" and given.get("type") in ("checkbox", "radio"):
            self.values.setdefault(name, []).extend([given.get("value", "on")] * ("checked" in given))
        elif tag == "input" and given.get("type") not in ("submit", "file"):
            self.values.setdefault(name, []).append(given.get("value") or "")

    def handle_data(self, text):
        if self.open and self.lasttag == "textarea":
            self.values[self.open] = [re.sub(r"\r\n?|\n", "\r\n", text.removeprefix("\n"))]

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self.open = None


class OpenPage:
    """One tab. `having` picks among several forms, by a field's name or a part of the address posted to."""

    def __init__(self, client, path, having=""):
        self.client, self.path, self.having = client, path, having
        self.show(client.get(path))

    def show(self, response):
        self.text = " ".join(unescape(strip_tags(response.content.decode().replace("<br>", " "))).split())
        for action, values in _Forms(response.content.decode()).forms:
            if self.having in values or self.having in (action or ""):
                self.action, self.values = action or self.path, values
                break

    def __getitem__(self, name):
        return ", ".join(self.values[name])

    def send(self, **typed):
        """A page that comes back replaces this one. After a redirect this one stays, as if by going back."""
        self.values |= {name: value if isinstance(value, list) else [value] for name, value in typed.items()}
        response = self.client.post(self.action, self.values)
        if response.status_code != 302 and "html" in response["Content-Type"]:
            self.show(response)
        return response

    def messages_after(self, response):
        return [str(message) for message in self.client.get(response.url).context["messages"]]
