from django.apps import AppConfig


class InvoicesConfig(AppConfig):
    name = "billing.invoices"

    def ready(self) -> None:
        # Registers their tasks and sweepers. They issue runs, so they stand above `tasks` and cannot be imported there.
        import billing.invoices.refunds.tasks
        import billing.invoices.requesting  # noqa: F401
