from django.apps import AppConfig


class SettlementConfig(AppConfig):
    name = "billing.settlement"

    def ready(self) -> None:
        # Registers its sweeper. It starts runs, so it stands above `tasks` and cannot be imported there.
        import billing.settlement.schedule  # noqa: F401
