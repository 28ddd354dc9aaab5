from tests.standins.fixtures import cloud, no_saved_account, start  # noqa: F401
