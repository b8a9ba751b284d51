from django.db import models


class CacheEntry(models.Model):
    """The table of Django's database cache, as a model so that `migrate` makes it.

    It holds the counts of failed sign-ins, the one-time codes just used and why a month was just refused, which all
    processes must share.
    """

    cache_key = models.CharField(max_length=255, primary_key=True)
    value = models.TextField()
    expires = models.DateTimeField(db_index=True)

    class Meta:
        db_table = "deadband_cache"
