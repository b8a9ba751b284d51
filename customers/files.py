"""Stored files: each is named by its SHA-256, under its provider, and never changes."""

import hashlib
from typing import IO

from django.core.files.base import ContentFile, File
from django.core.files.storage import default_storage
from django.http import FileResponse

from customers.models import Provider


def file_path(provider: Provider, sha256: str) -> str:
    return f"{provider.pk}/{sha256[:2]}/{sha256}"


def store_file(provider: Provider, content: bytes | IO[bytes]) -> str:
    """Keep the content and return its SHA-256. Do it before taking the provider's lock."""
    file = ContentFile(content) if isinstance(content, bytes) else File(content)
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    path = file_path(provider, digest.hexdigest())
    if default_storage.exists(path) and default_storage.size(path) != file.size:
        default_storage.delete(path)  # left short by a crash
    if not default_storage.exists(path) and (saved := default_storage.save(path, file)) != path:
        default_storage.delete(saved)  # another process stored the same content first
    return digest.hexdigest()


def open_file(provider: Provider, sha256: str) -> File:
    return default_storage.open(file_path(provider, sha256))


def download_file(provider: Provider, sha256: str, name: str) -> FileResponse:
    """Always as an attachment, so that no stored file runs in our origin."""
    safe_name = "".join(character for character in name if character.isprintable())
    return FileResponse(open_file(provider, sha256), as_attachment=True, filename=safe_name)
