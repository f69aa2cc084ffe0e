import os

import pytest


@pytest.fixture(autouse=True)
def without_the_users_git(monkeypatch):
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        monkeypatch.delenv(name)  # Set if the tests themselves are run by a hook.
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
