import environ

from config.home import find_home

env = environ.Env()
HOME = find_home()
HOME.mkdir(mode=0o700, parents=True, exist_ok=True)

_mode = env.str("DEADBAND_ENV", "") or "local"
if _mode not in ("local", "production"):
    raise SystemExit(f"DEADBAND_ENV is '{_mode}'. Use 'production', or leave it unset.")
PRODUCTION = _mode == "production"
