import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from undecided_mesa.cli.main import main

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def undecided(tmp_path, monkeypatch, capsys):
    """Call the command in an empty folder. Return its status, output and error output."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        with pytest.raises(SystemExit) as stopped:
            main([*line.split(), *map(str, more)])
        return (stopped.value.code, *capsys.readouterr())

    return call
