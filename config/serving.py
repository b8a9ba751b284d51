"""The local web server."""

from django.core.management import CommandError
from waitress import create_server

from config.wsgi import application
from customers.embedded_worker import embedded_worker


def serve(host: str, port: int) -> None:
    """Serve until Ctrl-C, with the embedded worker if there is no Redis."""
    try:
        server = create_server(application, host=host, port=port, threads=8)
    except OSError as error:
        raise CommandError(f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --port.") from error
    with embedded_worker():
        print(f"Serving on http://{host}:{server.effective_port}/ (Ctrl-C stops it)", flush=True)
        server.run()
