from ...repository.conftest import without_the_users_git  # noqa: F401
