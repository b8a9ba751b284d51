from django.apps import AppConfig


class DisputesConfig(AppConfig):
    name = "billing.disputes"

    def ready(self) -> None:
        import billing.disputes.queries.ageing  # noqa: F401  (registers a source for ageing)
