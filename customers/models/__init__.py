from customers.models.activity import Activity, InputChange
from customers.models.base import InsertOnlyModel, ProviderModel
from customers.models.cache import CacheEntry
from customers.models.customers import Customer
from customers.models.invitations import Invitation
from customers.models.jobs import Job, RequestedJob
from customers.models.mail import Letter, Outgoing
from customers.models.members import Identity, IdentityService, Member
from customers.models.providers import Billing, Provider
from customers.models.readings import OffsetReading
from customers.models.resources import Feed, Resource, ResourceChange
from customers.models.series import MonthClock, Quality, Series, SeriesVersion, Source
from customers.models.submissions import Submission
from customers.models.users import User
