"""Statements of hourly amounts that another system billed, with any schedules, meter values and prices beside them."""

from billing.intake.reading.billed.columns import COLUMN_OPTIONS, INPUTS, NO_COLUMN, NOUNS
from billing.intake.reading.billed.gathering import Billed, BilledHours
from billing.intake.reading.billed.reader import Resolver, read_billed

__all__ = ["COLUMN_OPTIONS", "INPUTS", "NOUNS", "NO_COLUMN", "Billed", "BilledHours", "Resolver", "read_billed"]
