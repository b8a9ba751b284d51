from billing.settlement.models.accounts import AccountEntry, EnergyAccount, PeakClass
from billing.settlement.models.adjustments import Adjustment
from billing.settlement.models.completeness import RunCompleteness
from billing.settlement.models.drafts import Draft, Line
from billing.settlement.models.events import Event
from billing.settlement.models.host import HostResult, HostRule, HostShare
from billing.settlement.models.results import AccountResult, Card, ChunkResult, PoolCredit, PoolResult, ServiceResult
from billing.settlement.models.runs import Chunk, IssuedRun, Run, RunInputs
from billing.settlement.models.schedule import BlockedStart
