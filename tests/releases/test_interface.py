"""A program written against a release still works. Anything may be added, and nothing taken away."""

import hmac
import subprocess
import sys
import tomllib

import click
import pytest
from click.testing import CliRunner
from packaging.version import Version

from monitor.cli import main
from tests.releases import behaviour, signatures
from tests.releases.commands import commands
from tests.releases.compatibility import command_breaks, config_breaks, field_breaks, python_breaks
from tests.releases.config_keys import config_keys, refusal
from tests.releases.installation import WEBHOOK, Installation
from tests.releases.recording import FULL_CONFIG, HERE, INTERFACE
from tests.support.servers import WebServer
from tests.support.site import START

ROOT = HERE.parents[1]


@pytest.fixture(scope="module")
def promised(release):
    return release.read(INTERFACE)


@pytest.fixture
def blank(tmp_path, web):
    return Installation(tmp_path, web, START)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """A site after one run, and the fields that it gave out."""
    with WebServer() as web:
        site = Installation(tmp_path_factory.mktemp("interface"), web, START)
        yield site, behaviour.outputs(site)


def test_commands_take_the_arguments_and_flags_that_they_took(promised):
    assert command_breaks(promised["commands"], commands()) == []


def test_config_keys_take_the_values_that_they_took(promised, blank):
    assert config_breaks(promised["config"], config_keys(blank)) == []


def test_a_config_with_every_key_still_loads(release, blank):
    blank.config_path.write_text(release.read(FULL_CONFIG), "utf-8")
    result = blank.attempt("silence")
    assert result.exit_code == 0, result.output


def test_every_kind_of_source_still_loads(promised, blank):
    assert [kind for kind in promised["source_kinds"] if refusal(blank, source={"kind": kind})] == []


def test_a_channel_can_still_ask_for_every_kind_of_alert(promised, blank):
    assert refusal(blank, channels=[WEBHOOK | {"kinds": promised["alert_kinds"]}]) is None


def test_export_columns_are_only_appended(promised, running):
    site, _ = running
    kept = {table: behaviour.export_columns(site, table)[: len(old)] for table, old in promised["exports"].items()}
    assert kept == promised["exports"]


def test_the_webhooks_body_keeps_its_fields(promised, running):
    _, outputs = running
    assert field_breaks(promised["webhook"], outputs["webhook"]) == []


def test_the_webhooks_body_is_signed_as_it_was(running):
    site, _ = running
    post = site.web.requests[0]
    digest = hmac.new(behaviour.SECRET.encode(), post.body, "sha256").hexdigest()
    assert post.headers["X-Epimonitor-Signature"] == f"sha256={digest}"


def test_status_keeps_its_keys(promised, running):
    _, outputs = running
    assert field_breaks(promised["status"], outputs["status"]) == []


def test_estimators_keep_their_signatures_and_results(promised):
    assert python_breaks(promised["estimators"], signatures.library()) == []


def test_entry_points_keep_their_signatures(promised):
    assert python_breaks(promised["entry_points"], signatures.entry_points()) == []


def test_the_installed_command_is_still_the_click_group():
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["scripts"]
    assert scripts["epimonitor"] == "monitor.cli:main"
    assert isinstance(main, click.Group)


def test_the_package_still_runs_as_a_module(tmp_path):
    config = tmp_path / "config.toml"
    subprocess.run([sys.executable, "-m", "monitor", "init", "-c", config], cwd=ROOT, check=True, capture_output=True)
    assert config.exists()


def test_the_version_is_higher_than_every_releases(history):
    printed = CliRunner().invoke(main, ["--version"]).output
    released = history.get("version", "0.1.0")  # the first two recordings name none, and both printed this
    assert Version(printed.split()[-1]) > Version(released)
