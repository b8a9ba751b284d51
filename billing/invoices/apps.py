from django.apps import AppConfig


class InvoicesConfig(AppConfig):
    name = "billing.invoices"

    def ready(self) -> None:
        # Registers its task and sweeper. It issues runs, so it stands above `tasks` and cannot be imported there.
        import billing.invoices.refunds.tasks  # noqa: F401
