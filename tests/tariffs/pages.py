"""Fills in forms as a browser does: from the page's own HTML."""

from html.parser import HTMLParser

ADMIN = "/p/cascade/admin"


class _Inputs(HTMLParser):
    def __init__(self):
        super().__init__()
        self.values, self.select, self.textarea = {}, None, None

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        name = attrs.get("name")
        if tag == "input" and name and (attrs.get("type") not in ("checkbox", "radio") or "checked" in attrs):
            self.values.setdefault(name, []).append(attrs.get("value", "on" if "checked" in attrs else ""))
        elif tag == "select":
            self.select = name
        elif tag == "option" and self.select and ("selected" in attrs or self.select not in self.values):
            self.values[self.select] = [attrs["value"]]
        elif tag == "textarea":
            self.textarea = name

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self.select = self.textarea = None

    def handle_data(self, data):
        if self.textarea:
            self.values[self.textarea] = [data.removeprefix("\n")]


def submit(page, changes=None):
    """Post a page's form with some values changed. None unticks a box."""
    inputs = _Inputs()
    inputs.feed(page.text)
    data = {name: value for name, value in (inputs.values | (changes or {})).items() if value is not None}
    return page.client.post(f"{page.request['PATH_INFO']}?{page.request['QUERY_STRING']}", data, follow=True)


def errors(page):
    form = page.context["adminform"].form if "adminform" in page.context else page.context["form"]
    return {name: " ".join(messages) for name, messages in form.errors.items()}
