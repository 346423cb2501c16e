"""Reads a page of --explain as its user does: by its headings and the text of its cells."""

import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree.ElementTree import TreeBuilder


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tree = TreeBuilder()
        self.handle_data = self.tree.data

    def handle_starttag(self, tag, attributes):
        self.tree.start(tag, {name: value or "" for name, value in attributes})
        if tag in ("meta", "br"):
            self.tree.end(tag)

    def handle_endtag(self, tag):
        self.tree.end(tag)


def text(element):
    return "".join(element.itertext()).strip()


def number(words):
    return int(re.search(r"\d[\d,]*", words)[0].replace(",", ""))


class Page:
    def __init__(self, path):
        self.source, parser = Path(path).read_text(encoding="utf-8"), _Parser()
        parser.feed(self.source)
        self.root = parser.tree.close()

    def part(self, name):
        return self.root.find(f".//*[@id='{name}']")

    def sections(self):
        return [s.get("id") for s in self.root.iter("section") if "hidden" not in s.attrib]

    def steps(self, section):
        found = self.part(section).findall(".//*[@class='step']")
        return [int(k) for step in found for k in re.findall(r"\d", text(step))]

    def verdicts(self, role):
        cards = self.part(role).iter("summary")
        return {text(card.find("code")): text(card.find("em")) for card in cards}

    def values(self, role, heading):
        """Return a column's {label: number}, by item and then by the row's title."""
        items = {}
        for card in self.part(role).iter("details"):
            (column,) = [k for k, th in enumerate(card.find(".//thead/tr")) if heading in text(th)]
            items[text(card.find(".//code"))] = {
                row[0].text.strip(" ("): {text(s[0]): int(text(s[1])) for s in row[column]}
                for row in card.find(".//tbody")
            }
        return items

    def bytes_by_party(self):
        """Return (sent, received) for each peer in the table."""
        rows = [list(map(text, row)) for row in self.part("traffic").find(".//tbody")]
        return {number(row[0]): (number(row[3]), number(row[4])) for row in rows if row[3]}

    def bytes_of_arrows(self):
        arrows = (self.root.findall(f".//*[@class='arrow {way}']") for way in ("out", "in"))
        return tuple(sum(number(text(arrow.find(".//i"))) for arrow in some) for some in arrows)
