from billing.audit.models.account_codes import AccountCode
from billing.audit.models.jobs import Export, Verification
