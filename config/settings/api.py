"""The REST API. billing.api.web.protocol.views has the rules that its endpoints share."""

REST_FRAMEWORK = {
    "DEFAULT_SCHEMA_CLASS": "billing.api.web.protocol.schema.Schema",
    "DEFAULT_AUTHENTICATION_CLASSES": [],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_METADATA_CLASS": None,
    "URL_FORMAT_OVERRIDE": None,
    # An error can quote a lone surrogate that was sent, which only an escape can carry.
    "UNICODE_JSON": False,
}

SPECTACULAR_SETTINGS = {
    "TITLE": "Deadband API",
    "VERSION": "1",
    "DESCRIPTION": (
        "Send `Authorization: Bearer TOKEN`. Tokens are made under **API tokens** in the admin, and each acts as one "
        "member of one provider.\n\n"
        "Money (dollars), energy (MWh) and prices ($/MWh) are decimal strings. A positive amount is a charge. "
        "A list returns `results` in order of id, and `next` until its last page. "
        "A POST that is sent again with the same `Idempotency-Key` acts once. "
        "A PATCH or DELETE with `If-Match` acts only if the record still has that `ETag`."
    ),
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    # Choices stay beside their fields, where no generated name becomes part of the interface.
    "POSTPROCESSING_HOOKS": [],
    "ENUM_GENERATE_CHOICE_DESCRIPTION": False,
    "ENUM_NAME_OVERRIDES": {"BillingEnum": "customers.models.Billing"},
    "SORT_OPERATIONS": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "/static/deadband/icon.svg",
    "SWAGGER_UI_SETTINGS": {"deepLinking": False, "defaultModelsExpandDepth": -1, "validatorUrl": None},
}
