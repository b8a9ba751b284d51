"""Setting a document as PDF/A. The same invoice and version of Deadband always give the same bytes."""

import hashlib
import logging
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import typst

from billing.invoices.models import Invoice, InvoicePdf
from billing.invoices.queries.documents.layout import lay_out
from billing.invoices.queries.printing.content import describe_document
from billing.invoices.queries.printing.parts import NotSet, set_parts
from billing.invoices.queries.printing.typesetting import compile_pdf
from customers.platform.files import open_file

logger = logging.getLogger(__name__)
ALWAYS_PRINTS = re.compile(r"[\xa1-\u017f–—‘’“”…−]")
TEMPLATE = Path(__file__).with_name("invoice.typ")


class Rendered(NamedTuple):
    content: bytes
    missing_characters: str


def render_pdf(invoice: Invoice) -> Rendered:
    return set_pdf(TEMPLATE, describe_document(lay_out(invoice)), invoice.issued_at)


def set_pdf(template: Path, parts: Sequence[dict[str, Any]], dated_at: datetime) -> Rendered:
    """A character that no font has is printed as its code, such as [U+6C34], and reported."""

    def set_with(can_print: Callable[[str], bool]) -> Rendered:
        missing: set[str] = set()
        content = set_parts(
            template.read_text("utf-8"), _printable(parts, can_print, missing), int(dated_at.timestamp())
        )
        return Rendered(content, "".join(sorted(missing)))

    try:
        return set_with(_can_print)
    except (typst.TypstError, NotSet):
        # Only setting it shows what its neighbours or a bold face do to a character, and a document must print.
        return set_with(lambda cluster: bool(ALWAYS_PRINTS.fullmatch(cluster)) and _can_print(cluster))


@lru_cache(maxsize=4096)
def _can_print(cluster: str) -> bool:
    """A character with its marks. One font must have them all."""
    if not cluster.isprintable():
        return False
    try:
        compile_pdf("#set document(date: auto)\n#sys.inputs.data", cluster)
    except typst.TypstError:
        return False
    return True


def _printable(value: Any, can_print: Callable[[str], bool], missing: set[str]) -> Any:
    if isinstance(value, dict):
        return {name: _printable(part, can_print, missing) for name, part in value.items()}
    if isinstance(value, bool):
        return value
    if not isinstance(value, str):
        return [_printable(part, can_print, missing) for part in value]

    def spell(cluster: str) -> str:
        if cluster == "\n" or (len(cluster) == 1 and " " <= cluster <= "~") or can_print(cluster):
            return cluster
        base, absent = (spell(cluster[0]), cluster[1:]) if len(cluster) > 1 else ("", cluster)
        missing.update(absent)
        return base + "".join(f"[U+{ord(character):04X}]" for character in absent)

    text = re.sub(r"[^\S\n]", " ", "\n".join(unicodedata.normalize("NFC", value).splitlines()))
    return text if text.isascii() and text.isprintable() else "".join(map(spell, _split_clusters(text)))


def _split_clusters(text: str) -> list[str]:
    clusters: list[str] = []
    for character in text:
        if clusters and unicodedata.category(character).startswith("M"):
            clusters[-1] += character
        else:
            clusters.append(character)
    return clusters


def read_pdf(invoice: Invoice) -> bytes:
    """The stored PDF, or the same document set afresh while that is yet to be made or cannot be read."""
    if stored := InvoicePdf.objects.filter(invoice=invoice).first():
        with suppress(OSError), open_file(invoice.provider, stored.sha256) as file:
            content: bytes = file.read()
            if hashlib.sha256(content).hexdigest() == stored.sha256:
                return content
        logger.error("The stored PDF of %s is missing or damaged.", invoice)
    return render_pdf(invoice).content
