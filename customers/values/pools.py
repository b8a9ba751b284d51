from enum import StrEnum


class Pool(StrEnum):
    """Worker processes of one kind, by the name of their queue. Work in one never waits for work in another."""

    BILLING = "deadband"  # imports, month-end and issuing
    REPORTS = "deadband.reports"  # long reading: exports, verifications, bundles and statement checks
    MAIL = "deadband.mail"  # PDFs and mail
