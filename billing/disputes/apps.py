from django.apps import AppConfig


class DisputesConfig(AppConfig):
    name = "billing.disputes"

    def ready(self) -> None:
        import billing.disputes.queries.ageing
        import billing.disputes.queries.querying  # noqa: F401  (and one for approval)
