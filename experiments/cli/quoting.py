"""Formats the commands that error messages suggest."""

import re
from collections.abc import Iterable


def format_command(words: Iterable[str]) -> str:
    """Join ``words`` into a command line, preferring double quotes, which most shells accept."""
    return " ".join(map(_quote_word, words))


def _quote_word(word: str) -> str:
    if re.fullmatch(r"[\w.,:/\\=%+-]+", word):
        return word
    return "'{}'".format(word.replace("'", "'\\''")) if re.search(r'["$`!]', word) else f'"{word}"'
