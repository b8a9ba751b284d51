from billing.settlement.queries.changes.change import name_hours

__all__ = ["name_hours"]
