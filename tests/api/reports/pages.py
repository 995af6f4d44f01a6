"""Reads a page as a browser would parse it, and the results that release 1.0 stored.

The files in `stored/` stand for results in users' databases. Add new ones, but never make these again.
"""

import json
from html.parser import HTMLParser
from pathlib import Path

STORED = {path.stem: path for path in sorted((Path(__file__).parent / "stored").glob("*.json"))}


def stored(name, **renamed):
    text = STORED[name].read_text("utf-8")
    for old, new in renamed.items():
        text = text.replace(old, json.dumps(new)[1:-1])
    return json.loads(text)


def kind_of(name):
    return name.partition(".")[0]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self._open = [], []
        self.feed(html)
        assert self._open == []

    def handle_starttag(self, tag, attributes):
        self.elements.append({"tag": tag, "text": "", **dict(attributes)})
        if tag not in ("meta", "link", "br", "input"):
            self._open.append(self.elements[-1])

    def handle_endtag(self, tag):
        assert self._open.pop()["tag"] == tag
        if tag in ("td", "th", "dt", "b", "li"):
            self.handle_data(" ")

    def handle_data(self, data):
        for element in self._open:
            element["text"] += data

    def all(self, tag):
        return [element for element in self.elements if element["tag"] == tag]

    def texts(self, tag):
        return [" ".join(element["text"].split()) for element in self.all(tag)]

    @property
    def text(self):
        return self.texts("body")[0]

    @property
    def links(self):
        return [element["href"] for element in self.all("a")]
