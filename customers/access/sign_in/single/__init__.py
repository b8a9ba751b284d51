"""Single sign-on by OpenID Connect. customers.access.confinement says what its sessions may open."""
