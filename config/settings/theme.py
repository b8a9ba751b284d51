"""The look of the admin."""

UNFOLD = {
    "SITE_TITLE": "Deadband",
    "SITE_HEADER": "Deadband",
    "SITE_SUBHEADER": "customers.web.staff.name_provider",
    "SITE_SYMBOL": "electric_meter",
    "SITE_URL": None,
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": "/static/deadband/icon.svg"}],
    "SHOW_HISTORY": False,
    "THEME": "light",
    "STYLES": ["/static/deadband/components.css"],
    "SCRIPTS": ["/static/deadband/forms.js"],
    "SIDEBAR": {"navigation": "customers.web.navigation.build_sidebar"},
    "ACCOUNT": {
        "navigation": [
            {"title": "Switch provider", "link": "/"},
            {"title": "Change password", "link": "/accounts/password/change/"},
            {"title": "Two-factor sign-in", "link": "/accounts/2fa/"},
        ]
    },
    "COLORS": {
        "primary": {
            "50": "#f0fdfa",
            "100": "#ccfbf1",
            "200": "#99f6e4",
            "300": "#5eead4",
            "400": "#2dd4bf",
            "500": "#0d9488",
            "600": "#0f766e",
            "700": "#115e59",
            "800": "#134e4a",
            "900": "#0b3b38",
            "950": "#042f2e",
        }
    },
}
