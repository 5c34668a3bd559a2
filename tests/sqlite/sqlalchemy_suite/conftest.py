from sqlalchemy.testing.plugin.pytestplugin import *  # noqa: F401, F403
