from django.apps import AppConfig


class DisputesConfig(AppConfig):
    name = "billing.disputes"

    def ready(self) -> None:
        # Each registers itself: a source for ageing, and a sweeper.
        import billing.disputes.ageing
        import billing.disputes.crediting  # noqa: F401
