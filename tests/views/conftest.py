import pytest
from click.testing import CliRunner

import mbsim
from mbsim.cli import main


@pytest.fixture(scope="session")
def swing():
    return mbsim.load_scenario("double_pendulum", {"duration": 1}).run()


@pytest.fixture
def cli(tmp_path, monkeypatch, swing):
    """Run a command line in a folder that holds swing.npz and swing.csv."""
    monkeypatch.chdir(tmp_path)
    swing.save("swing.npz")
    swing.save("swing.csv")
    return lambda line: CliRunner().invoke(main, line.split(), catch_exceptions=False)
