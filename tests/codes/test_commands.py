"""The refusals of commands, and of a service that cannot start."""

import socket

import pytest

from scorerisk.cli.hosting import hosted_service
from scorerisk.settings import Settings
from tests.codes.books import loans
from tests.support import onnx
from tests.support.checks import refused
from tests.support.commands import run_in_process
from tests.support.processes import KEY, run_command


def assert_ends_with(ended, code, *fragments):
    assert ended.returncode == 1, ended.stderr
    message = ended.stderr.splitlines()[-1]
    assert message.startswith(f"error ({code})"), ended.stderr
    for fragment in fragments:
        assert fragment in message


@pytest.fixture
def book(tmp_path):
    loans(50).to_csv(tmp_path / "loans.csv", index=False)
    return tmp_path / "loans.csv"


@pytest.fixture(scope="module")
def database(new_database):
    return new_database()


def test_a_kind_that_there_is_not(book):
    assert_ends_with(run_in_process("run", "audit", book), "unknown_kind", "'audit'", "'review'")


def test_a_flag_that_is_needed(book):
    assert_ends_with(run_in_process("fit", book), "missing_option", "fit needs --outcome")


def test_a_setting_that_is_no_number(book):
    ended = run_in_process("fit", book, "--outcome", "bad", max_rows="many")
    assert_ends_with(ended, "invalid_setting", "SCORERISK_MAX_ROWS")


def test_a_dossier_where_nothing_was_stored(tmp_path):
    ended = run_in_process("dossier", "champion", data_dir=tmp_path / "absent")
    assert_ends_with(ended, "nothing_stored", "--url or --data-dir")


def test_a_database_that_does_not_listen():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgresql://risk@127.0.0.1:{closed.getsockname()[1]}/risk"
        ended = run_in_process("migrate", database_url=url)
    assert_ends_with(ended, "database_unavailable", "Cannot use the database", "refused")


def start_service(port=0, **settings):
    """As `serve` does, but it stops again at once."""
    with hosted_service(Settings(**settings), "127.0.0.1", port, workers=0):
        pass


def test_a_port_that_is_taken(database):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with refused("address_unusable", f"127.0.0.1:{port}", "--port"):
            start_service(port, database_url=database, admin_key=KEY)


def test_a_folder_in_which_no_admin_key_can_be_kept(database, book):
    with refused("no_admin_key", "Not a directory", "SCORERISK_ADMIN_KEY"):
        start_service(database_url=database, data_dir=book / "below a file")


def test_a_key_set_that_holds_no_keys(database, book):
    identity = {"oidc_issuer": "the bank", "oidc_audience": "scorerisk", "oidc_key_set": str(book)}
    with refused("key_set_unusable", "SCORERISK_OIDC_KEY_SET"):
        start_service(database_url=database, admin_key=KEY, **identity)


def test_an_onnx_model_without_the_extra(book, tmp_path, monkeypatch):
    (tmp_path / "model.onnx").write_bytes(onnx.on_numbers()[1])
    (tmp_path / "onnx.py").write_text("raise ModuleNotFoundError('onnx')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    ended = run_command("score", book, "--model", tmp_path / "model.onnx")
    assert_ends_with(ended, "onnx_not_installed", "onnx", "extra")
