"""The application in this process, with browsers that fill in forms and programs with tokens."""

from html.parser import HTMLParser

from starlette.testclient import TestClient

from ledger.web.app import create_app
from ledger.web.visit import SESSION_COOKIE

PASSWORD = "correct horse battery"
ADDRESS = "http://localhost"
_VOID = ("input", "img", "link", "meta")


class Page(HTMLParser):
    """A response as a browser would see it: its text, its elements and its forms' values."""

    def __init__(self, browser, response):
        super().__init__()
        self.browser, self.response, self.status = browser, response, response.status_code
        self.elements, self.forms, self._open, self._texts = [], [], [], []
        self.feed(response.text)
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        element = {"tag": tag, "text": "", **dict(attributes)}
        self.elements.append(element)
        if tag == "form":
            self.forms.append((element, {}))
        elif tag == "input" and "name" in element and element.get("type") != "file":
            if element.get("type") != "checkbox" or "checked" in element:
                self.forms[-1][1][element["name"]] = element.get("value", "")
        elif tag == "option" and self._open[-1]["tag"] == "select":
            values, name = self.forms[-1][1], self._open[-1]["name"]
            if "selected" in element or name not in values:
                values[name] = element["value"]
        if tag not in _VOID:
            self._open.append(element)

    def handle_endtag(self, tag):
        element = self._open.pop()
        assert element["tag"] == tag, f"<{element['tag']}> is closed by </{tag}>"
        if tag == "textarea":
            self.forms[-1][1][element["name"]] = element["text"]

    def handle_data(self, data):
        self._texts.append(data)
        for element in self._open:
            element["text"] += data

    def __getitem__(self, id):
        (element,) = (element for element in self.elements if element.get("id") == id)
        return " ".join(element.get("value", element["text"]).split())

    def all(self, tag):
        return [element for element in self.elements if element["tag"] == tag]

    def submit(self, files=None, **typed):
        """Send the first form that posts, but for the one that signs out."""
        form, values = next(
            (form, values)
            for form, values in self.forms
            if form.get("method") == "post" and not form.get("action", "").endswith("/sign-out")
        )
        target = form.get("action") or self.response.url
        return Page(self.browser, self.browser.post(target, data=values | typed, files=files))


class Browser(TestClient):
    def open(self, address, **query):
        return Page(self, self.get(address, params=query or None))

    def record(self, address, **typed):
        preview = self.open(address).submit(step="preview", **typed)
        assert preview.status == 200, preview.text
        return preview.submit(step="confirm")


class Office:
    def __init__(self, ledger, sessions=None, tokens=None, **options):
        self.ledger, self.sessions, self.tokens = ledger, sessions, tokens
        self.app = create_app(ledger, **options)

    def browser(self, user=None, language="en"):
        cookies = {SESSION_COOKIE: self.sessions[user]} if user else None
        return Browser(self.app, ADDRESS, cookies=cookies, headers={"accept-language": language})

    def program(self, user=None):
        headers = {"authorization": f"Bearer {self.tokens[user]}"} if user else None
        return TestClient(self.app, f"{ADDRESS}/api/v1", headers=headers)
