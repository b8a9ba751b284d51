from django import template

from billing.intake.queries.tags.showing import describe_standing, show_mw
from billing.intake.queries.uploads.option_words import describe_options, without_flags

register = template.Library()
register.filter(describe_options)
register.filter("for_page", without_flags)
register.filter("standing", describe_standing)
register.filter("tag_mw", show_mw)
