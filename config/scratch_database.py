"""`--database-url`: a database of one command's own on a PostgreSQL server. It is chosen before Django starts."""

import os
import secrets
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

SCHEMES = ("postgres", "postgresql")
CONNECT_SECONDS = 10


def find_server_url(arguments: Sequence[str]) -> str | None:
    parser = ArgumentParser(add_help=False)
    parser.add_argument("--database-url", nargs="?")  # the command's own parser reports a missing value
    url: str | None = parser.parse_known_args(arguments)[0].database_url
    return url


@contextmanager
def scratch_database(server_url: str) -> Iterator[None]:
    """Create an empty database and point DATABASE_URL at it. The one in the URL is used only to create and drop it."""
    try:
        parts = urlsplit(server_url)
    except ValueError:
        parts = urlsplit("")
    if parts.scheme not in SCHEMES:
        raise SystemExit("--database-url must be a PostgreSQL address, such as postgres://USER@HOST/postgres.")
    name = f"deadband_scratch_{secrets.token_hex(8)}"
    query = urlencode([pair for pair in parse_qsl(parts.query) if pair[0] != "dbname"], quote_via=quote)
    _execute(server_url, f"CREATE DATABASE {name} TEMPLATE template0 ENCODING 'UTF8'", "create a scratch database")
    try:
        os.environ["DATABASE_URL"] = f"postgres://{parts.netloc}/{name}?{query}".removesuffix("?")
        yield
    finally:
        _execute(server_url, f"DROP DATABASE {name} WITH (FORCE)", f"drop the scratch database {name}")


def _execute(server_url: str, statement: str, purpose: str) -> None:
    import psycopg  # slow to import, and most commands never come here

    try:
        with psycopg.connect(server_url, autocommit=True, connect_timeout=CONNECT_SECONDS) as connection:
            connection.execute(statement.encode())
    except (psycopg.Error, UnicodeError) as error:
        raise SystemExit(f"Could not {purpose} at --database-url: {error}") from None
