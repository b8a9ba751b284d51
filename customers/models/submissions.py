from django.db import models


class Submission(models.Model):
    """The last form sent from one drawing of a page, so that sending it twice acts once; see customers.web.repeats.

    It names nobody, and its answer can be read only with a key that the page holds.
    """

    page_sha256 = models.CharField(max_length=64, primary_key=True)
    content_sha256 = models.CharField(max_length=64)
    updated_at = models.DateTimeField(db_index=True)
    sealed_answer = models.TextField(blank=True, help_text="Blank while the request is being handled.")
