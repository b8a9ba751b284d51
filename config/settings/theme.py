"""The look of the admin."""

UNFOLD = {
    "SITE_TITLE": "Deadband",
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": "/static/deadband/icon.svg"}],
    "THEME": "light",
    "STYLES": ["/static/deadband/components.css", "/static/deadband/staff.css"],
    "SCRIPTS": ["/static/deadband/forms.js", "/static/deadband/figures.js", "/static/deadband/staff.js"],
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
