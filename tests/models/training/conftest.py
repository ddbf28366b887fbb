import pytest

from moodwire_models.training.feature_cache import FOLDER_VARIABLE
from tests.support.networks import write_networks


@pytest.fixture
def networks(data_dir, monkeypatch):
    """The folder of all four image networks, each tiny and random; and a feature cache."""
    monkeypatch.setenv(FOLDER_VARIABLE, str(data_dir / "features"))
    return write_networks(data_dir)
