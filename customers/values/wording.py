"""Counts and lists in a sentence."""

from collections.abc import Sequence


def count_of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 or noun.endswith('series') else 's'}"


def list_names(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def join_words(words: Sequence[str], last: str) -> str:
    """`a, b and c`, with `last` for the `and`."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def label_of(record: object) -> str:
    """A customer or resource goes by its name, with its code second."""
    return getattr(record, "label", None) or str(record)
