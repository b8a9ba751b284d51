"""The web servers: waitress in one process, or gunicorn in several."""

import logging
import signal
from typing import Any

from django.conf import settings
from django.core.management import CommandError
from django.db import connections
from waitress import create_server

from config.wsgi import application
from customers.management.embedded_worker import embedded_worker


def serve(host: str, port: int) -> None:
    """Serve until Ctrl-C or SIGTERM, with the embedded worker if there is no Redis."""
    try:
        server: Any = create_server(
            application,
            host=host,
            port=port,
            threads=settings.WEB_THREADS,
            max_request_body_size=max(settings.MAX_BODY_BYTES.values()),
            clear_untrusted_proxy_headers=False,  # Django's settings decide which of them count
        )
    except (OSError, ValueError) as error:
        raise CommandError(f"Cannot listen on {host}:{port} ({error}). Choose another --port.") from error
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with embedded_worker():
        print(f"Serving on http://{host}:{getattr(server, 'effective_port', port)}/ (Ctrl-C stops it)", flush=True)
        server.run()


def serve_in_processes(host: str, port: int, processes: int) -> None:
    from gunicorn.app.base import BaseApplication  # absent on Windows

    class Server(BaseApplication):
        def load_config(self) -> None:
            chosen = {"bind": f"{host}:{port}", "workers": processes, "threads": settings.WEB_THREADS}
            chosen["loglevel"] = logging.getLevelName(logging.getLogger().level)
            for name, value in chosen.items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return application

    connections.close_all()  # forked processes must not share one
    Server().run()
