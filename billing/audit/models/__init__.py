from billing.audit.models.account_codes import AccountCode, JournalSettings, TariffAccountCode
from billing.audit.models.jobs import Export, Verification
