import pytest

import paretoshop as ps

from support.studies import write_plan


@pytest.fixture(scope="session")
def plan(tmp_path_factory):
    return write_plan(tmp_path_factory.mktemp("plan"))


@pytest.fixture(scope="session")
def undisturbed(plan, tmp_path_factory):
    """The study of that plan, run locally in one go."""
    return ps.study(plan, tmp_path_factory.mktemp("undisturbed"), workers=1)
