from billing.audit.models.account_codes import AccountCode
from billing.audit.models.jobs import Export, Job, Verification

__all__ = ["AccountCode", "Export", "Job", "Verification"]
