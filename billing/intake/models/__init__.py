from billing.intake.models.drop_folders import DropFolder, DroppedFile, Sighting
from billing.intake.models.findings import Acceptance, Coverage, Finding, MonthCheck, UnbilledLook
from billing.intake.models.host_statements import HostPart, HostStatement, HostUpload, HostWithdrawal
from billing.intake.models.kept_files import KeptFile, KeptMonth, Rereading
from billing.intake.models.reversals import Refinement, Repeat, Reversal
from billing.intake.models.tables import TableJob
from billing.intake.models.tag_uploads import TagProfile, TagUpload
from billing.intake.models.tags import DerivedSeries, PausedFeed, Point, PointHolding, TagCover, TagVersion
from billing.intake.models.uploads import Profile, Upload, UploadSeries
