from tariffs.models.agreements import Agreement
from tariffs.models.indexes import PriceIndex
from tariffs.models.interest import InterestRate
from tariffs.models.tariffs import BilledMonth, Tariff, TariffVersion
