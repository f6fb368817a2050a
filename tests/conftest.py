import pytest
from hypothesis import HealthCheck, settings
from support import Folder

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
