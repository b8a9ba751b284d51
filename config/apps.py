import gc
import logging

from django.apps import AppConfig
from django.conf import settings


class ProjectConfig(AppConfig):
    name = "config"

    def ready(self) -> None:
        import config.celery  # noqa: F401  (binds the apps' tasks to this project's broker)

        # By default the collector walks every object again for each few thousand rows that are read.
        gc.set_threshold(50_000)
        if settings.REDIS_IS_UNCHECKED:
            logging.getLogger(__name__).warning(
                "REDIS_URL asks for TLS, but Redis's certificate is not checked. Add ?ssl_cert_reqs=required to it."
            )
