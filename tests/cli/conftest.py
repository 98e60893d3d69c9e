import pytest

from pyomo_ssal.cli import main


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """Runs the command in this process, and returns its exit code, output and error output."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as ending:  # argparse ends so.
            code = ending.code
        return (code, *capfd.readouterr())

    return command
