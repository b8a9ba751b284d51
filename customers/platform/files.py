"""Stored files: each is named by its SHA-256, under its provider, and never changes."""

import hashlib
import logging
import os
import secrets
from pathlib import Path
from typing import IO

from django.core.files.base import ContentFile, File
from django.core.files.storage import default_storage
from django.http import FileResponse

from customers.errors import Refused
from customers.models import Provider

logger = logging.getLogger(__name__)

PART_SUFFIX = ".part"


class StorageFailed(Refused):
    """The disk is full, missing or read-only."""


def file_path(provider: Provider, sha256: str) -> str:
    return f"{provider.pk}/{sha256[:2]}/{sha256}"


def store_file(provider: Provider, content: bytes | IO[bytes]) -> str:
    """Keep the content and return its SHA-256. Do it before taking the provider's lock."""
    file = ContentFile(content) if isinstance(content, bytes) else File(content)
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    path = file_path(provider, digest.hexdigest())
    try:
        if not (default_storage.exists(path) and default_storage.size(path) == file.size):
            _write_whole(Path(default_storage.path(path)), file)
    except OSError as error:
        logger.error("A file could not be stored: %s", error)
        cause = error.strerror or type(error).__name__
        raise StorageFailed(f"The file could not be stored ({cause}). Tell whoever runs Deadband.") from error
    return digest.hexdigest()


def _write_whole(path: Path, file: File) -> None:
    """On the disk before any row names it, and never seen half written by another worker or a backup."""
    path.parent.mkdir(parents=True, exist_ok=True)
    part = path.with_name(f"{secrets.token_hex(8)}{PART_SUFFIX}")
    try:
        with part.open("xb") as written:
            written.writelines(file.chunks())
            written.flush()
            os.fsync(written.fileno())
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)


def open_file(provider: Provider, sha256: str) -> File:
    return default_storage.open(file_path(provider, sha256))


def download_file(provider: Provider, sha256: str, name: str) -> FileResponse:
    """Always as an attachment, so that no stored file runs in our origin."""
    safe_name = "".join(character for character in name if character.isprintable())
    return FileResponse(open_file(provider, sha256), as_attachment=True, filename=safe_name)
