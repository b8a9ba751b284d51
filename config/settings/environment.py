import environ

from config.home import find_home

env = environ.Env()
HOME = find_home()
HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
