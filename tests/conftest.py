import gc

import pytest
from hypothesis import Phase, settings

import eloadctl.sim  # noqa: F401 (makes the firmware importable)

# A simulated run is too slow to shrink.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    phases=(Phase.explicit, Phase.generate),
)
settings.load_profile("seeded")

# As in the command line. At its usual pace, the collector keeps looking through what is still in use.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True)
def own_home(tmp_path_factory, monkeypatch, request):
    """No test sees the user's simulator settings or --device, nor changes them."""
    monkeypatch.setenv("ELOAD_HOME", str(tmp_path_factory.getbasetemp() / f"home-{id(request.node)}"))
    monkeypatch.delenv("ELOAD_DEVICE", raising=False)
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "yes")  # nor talks to the desktop
