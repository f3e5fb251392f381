"""`re`, `difflib` and the other functions of text give Python's results."""

import difflib
import html
import re
import textwrap
import unicodedata

from giraphy.compiler.survey import Survey
from tests.compiler.probing import NAMED_EDGES, agrees

TEXTS = ["", "a", "12", "Dr. O'Neil,  ann-7 ", " a1b22\n", "é٣ x=1", "k=v; key=", "abab baba", "ab" * 110]
PAIR, DIGITS = re.compile(r"(?P<key>\w+)=(\w)?", re.IGNORECASE), re.compile(r"\d+")


def test_a_character_class():
    def function(self, vertex, messages):
        found = []
        for text in TEXTS:
            first, count = DIGITS.search(text), vertex.id - 2
            found.append((first and first.span(), bool(DIGITS.match(text)), DIGITS.fullmatch(text) is None))
            found.append(
                (
                    re.subn("[^a-z ]", "_", text, count=count, flags=re.I | re.A),
                    re.split(r"\s+", text),
                    DIGITS.findall(text),
                )
            )
        return found

    agrees(function)


def test_groups_and_patterns_that_python_runs():
    def function(self, vertex, messages):
        found = []
        for text in TEXTS[4:7]:
            if match := PAIR.search(text):
                found.append((match.group(1, 2), match["key"], match.groups(""), match.groupdict(), match.lastgroup))
            found.append((PAIR.findall(text), PAIR.sub(r"\2", text), DIGITS.sub(lambda each: each[0] * 2, text)))
        return found, re.split(f"({re.escape(vertex.id[0])})|,", "banana,cy"), re.sub("x*", "-", vertex.id)

    agrees(function, NAMED_EDGES)


def test_likeness_and_other_functions():
    def function(self, vertex, messages):
        ratios = [difflib.SequenceMatcher(None, one, other).ratio() for one in TEXTS for other in TEXTS]
        words = difflib.SequenceMatcher(a=vertex.id.split(), b=["bo", "ann"])
        close = difflib.get_close_matches(vertex.id, ["anne", "boo"], n=1)
        others = unicodedata.normalize("NFKD", vertex.id), html.unescape(vertex.id), textwrap.wrap(vertex.id, width=4)
        return ratios, words.get_opcodes(), words.find_longest_match().size, close, others

    agrees(function, NAMED_EDGES)


def test_the_cache_tells_long_patterns_apart():
    assert Survey([re.compile("a" * 300 + "b")]).digest != Survey([re.compile("a" * 300 + "c")]).digest
