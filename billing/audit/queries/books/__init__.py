"""The journal, its accruals, and what closing or reopening a period does to it."""
