from config.settings.api import *  # noqa: F403
from config.settings.base import *  # noqa: F403
from config.settings.security import *  # noqa: F403
from config.settings.services import *  # noqa: F403
from config.settings.sign_in import *  # noqa: F403
from config.settings.theme import *  # noqa: F403
