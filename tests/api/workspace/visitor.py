"""Uses the pages as a browser without scripts would: by links, labels and buttons."""

from collections import defaultdict
from urllib.parse import urljoin

from tests.api.reports.pages import Page

SHOP = "/workspace/sites/shop"


def words(element):
    return " ".join(element["text"].split())


class Screen(Page):
    def __init__(self, http, answer):
        self.http, self.url, self.status = http, str(answer.url), answer.status_code
        super().__init__(answer.text)

    def handle_starttag(self, tag, attributes):
        around = {each["tag"]: each for each in self._open}
        super().handle_starttag(tag, attributes)
        self.elements[-1]["in"] = around

    def _only(self, tag, text):
        return next(each for each in self.all(tag) if words(each).startswith(text))

    def follow(self, text):
        return visit(self.http, urljoin(self.url, self._only("a", text)["href"]))

    def input(self, label, form=None):
        for each in self.all("input") + self.all("select"):
            labels = [
                e
                for e in self.all("label")
                if e.get("for", "") == each.get("id") or e is each["in"].get("label")
            ]
            if label in (each.get("aria-label"), *map(words, labels)) and (
                form is None or each["in"]["form"] is form
            ):
                return each
        raise AssertionError(f"no input is labelled {label!r}")

    def note_beside(self, label):
        return words(next(e for e in self.elements if e.get("id") == self.input(label)["aria-describedby"]))

    def form_of(self, button, typed=None):
        """The address and the fields that pressing the button sends. True ticks a box."""
        pressed = self._only("button", button)
        form, fields = pressed["in"]["form"], defaultdict(list)
        changed = {id(self.input(label, form)): value for label, value in (typed or {}).items()}
        for each in self.all("input") + self.all("select") + [pressed]:
            if each["in"].get("form") is not form or "name" not in each:
                continue
            if each.get("type") == "checkbox":
                if changed.get(id(each), "checked" in each):
                    fields[each["name"]].append(each.get("value", "on"))
                continue
            picked = (e["value"] for e in self.all("option") if e["in"]["select"] is each and "selected" in e)
            fields[each["name"]].append(str(changed.get(id(each), next(picked, each.get("value", "")))))
        return urljoin(self.url, form["action"]), dict(fields)

    def press(self, button, typed=None):
        address, fields = self.form_of(button, typed)
        return Screen(self.http, self.http.post(address, data=fields))


def visit(http, address, **query):
    return Screen(http, http.get(address, params=query or None))


def sign_in(http, headers, address="/workspace"):
    return visit(http, address).press("Sign in", {"Key": headers["Authorization"].split()[1]})
