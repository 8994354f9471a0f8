"""A fault allows no more than the last valid configuration, nor than the files evidently mean."""

import json
import os

import pytest

from regd.daemon.store import StateStore
from regd.files import Root
from regd.policy.settings import Config, CountryIe, Settings
from regd.sources.config import load_config
from regd.sources.config_access import unreadable_for_service

LOCK = 'country = "DE"\nlock = true\n'
LIST = 'allowed_countries = ["DE", "FR"]\n'


class Files:
    def __init__(self, folder):
        self.main, self.drop_ins = folder / "regd.toml", folder / "regd.conf.d"
        self.drop_ins.mkdir()

    def start(self, text):
        """As the daemon does."""
        self.main.write_bytes(text.encode() if isinstance(text, str) else text)
        config = load_config(str(self.main))
        StateStore().keep_if_valid(config, str(self.main))
        return config

    def after(self, valid, faulty):
        assert self.start(valid).problems == ()
        config = self.start(faulty)
        assert config.problems
        return config.settings


@pytest.fixture
def files(tmp_path, monkeypatch):
    for name in ("state", "runtime"):
        (tmp_path / name).mkdir()
        monkeypatch.setenv(f"REGD_{name.upper()}_DIRECTORY", str(tmp_path / name))
    return Files(tmp_path)


def is_world_lock(settings):
    return (settings.country, settings.lock) == ("00", True)


@pytest.mark.parametrize("faulty", [f"{LOCK}typo = 1", "typo = 1", 'country = "DE"\nfoo'])
def test_with_no_valid_one_before_the_world_domain_is_locked(files, faulty):
    assert is_world_lock(files.start(faulty).settings)


@pytest.mark.parametrize("valid", ["", LOCK, LIST])
@pytest.mark.parametrize(
    "faulty",
    [
        f"{LOCK}typo = 1",
        'country = "DE"\n[cell]\nlock = true',
        'country = "DE"\nlock: true',
        "country: DE\nLock = Yes",
        "country = DE\nlock = True",
        'cuntry = "DE"\nlokc = true',
        "export COUNTRY=DE\nlock true",
        LOCK.encode() + bytes(500),
        LOCK.encode() + bytes(1),
        f"{LOCK}typo".encode("utf-16"),
    ],
    ids=range(10),
)
def test_a_lock_holds_however_it_was_mistyped(files, valid, faulty):
    settings = files.after(valid, faulty)
    assert (settings.country, settings.lock) == ("DE", True)


@pytest.mark.parametrize(
    "faulty",
    [
        'allowed-countries = ["DE", "FR"]',
        "allowed_countries = [DE, FR]",
        'allowed_countries = "DE, FR"',
        'allowed_countries = [\n"DE"\n"FR"\n]',
        "allowed countries:\n- DE\n- FR",
        '[cell]\nallowed_countries = ["DE", "FR"]',
    ],
)
def test_a_list_holds_however_it_was_mistyped(files, faulty):
    assert files.after("", faulty).allowed_countries == ("DE", "FR")


@pytest.mark.parametrize(
    "faulty",
    [
        'country = "DE"\nlock = maybe',
        'country = "Germany"\nlock = true',
        "lock = true",
        'allowed_countries = ["DE", "FRA"]',
        "allowed_countries =",
        'country = "DE"\nplease lock it',
        '[database]\npath = "regulatory.db"',
        "[database]\nbuiltin_keys = never",
        bytes(64),
        "#" * 70_000,
    ],
    ids=range(10),
)
def test_a_limit_that_cannot_be_read_locks_the_world_domain(files, faulty):
    assert is_world_lock(files.after("", faulty))


@pytest.mark.parametrize(
    ("valid", "faulty", "permitted"),
    [
        (LOCK, 'country = "DE"\ntypo = 1', "DE"),
        (LOCK, 'country = "DE"\nlock = false\ntypo = 1', "DE"),
        (LOCK, 'country = "US"\nlock = true\ntypo = 1', ""),
        (LIST, 'allowed_countries = ["FR", "US"]\ntypo = 1', "FR"),
        (LIST, "typo = 1", "DE FR"),
    ],
)
def test_the_limits_of_both_hold(files, valid, faulty, permitted):
    assert files.after(valid, faulty).permitted_countries == {"00", *permitted.split()}


def test_a_typo_elsewhere_changes_nothing(files):
    valid = 'country = "DE"\ncountry_ie = "intersect"\n[cell]\nmode = "user"\nremember = true\n'
    assert files.after(valid, f"{valid}typo = 1") == files.start(valid).settings


def test_the_stricter_of_each_setting_holds(files):
    valid = 'country = "US"\nreset_when_blocked = true'
    settings = files.after(valid, 'country = "DE"\ncountry_ie = intersect\nenvironment = outdoor')
    assert settings == Settings("00", country_ie=CountryIe.INTERSECT, environment="outdoor")
    assert is_world_lock(files.after('[cell]\nmode = "user"', "typo = 1"))


def test_a_new_country_in_a_faulty_file_is_not_used_and_no_lower_source_is(files):
    files.start("")
    config = files.start('country = "DE"\ntypo = 1')
    assert (config.settings.country, config.country_in_doubt) == (None, True)


def test_a_lock_in_a_valid_drop_in_survives_a_typo_in_the_main_file(files):
    (files.drop_ins / "lock.toml").write_text("lock = true")
    settings = files.after('country = "DE"', 'country = "DE"\ntypo = 1')
    assert (settings.country, settings.lock) == ("DE", True)


def test_a_fault_never_widens_trust(files):
    vendors = '[database]\npath = "/opt/my.db"\nbuiltin_keys = false'
    mistyped = "[database]\npath = /opt/my.db\nbuiltin_keys=False"
    assert files.start(mistyped).settings.database == files.start(vendors).settings.database
    assert files.after(vendors, mistyped) == files.start(vendors).settings
    assert files.after(vendors, "typo = 1").database == files.start(vendors).settings.database
    assert is_world_lock(files.after("", mistyped))
    assert not files.after("", "[database]\nallow_unsigned = true\ntypo").database.allow_unsigned


def test_a_misnamed_drop_in_is_a_fault_and_its_limit_holds(files):
    files.start("")
    for name in ("old.toml.bak", "a.toml.dpkg-old", "README"):
        (files.drop_ins / name).write_text(LOCK)
    assert files.start("") == Config(Settings())
    (files.drop_ins / "lock.conf").write_text(LOCK)
    config = files.start("")
    assert "lock.conf: the name of a drop-in must end in .toml" in config.problems[0].message
    assert config.settings.permitted_countries == {"00", "DE"}


@pytest.mark.parametrize("name", ["regd.toml", "regd.conf.d", "regd.conf.d/a.toml"])
def test_a_dangling_link_is_a_fault(tmp_path, name):
    link = tmp_path / "etc/regd" / name
    link.parent.mkdir(parents=True)
    link.symlink_to("/nowhere")
    config = load_config(root=Root(tmp_path))
    assert f"cannot read /etc/regd/{name}" in config.problems[0].message
    assert is_world_lock(config.settings)


def test_each_path_that_shuts_the_service_out_is_named(tmp_path):
    drop_ins = tmp_path / "etc/regd/regd.conf.d"
    drop_ins.mkdir(parents=True)
    (drop_ins / "a.toml").write_text("")
    for path, mode in ((drop_ins / "a.toml", 0o640), (drop_ins, 0o700), (drop_ins.parent, 0o755)):
        path.chmod(mode)
    (tmp_path / "etc").chmod(0o755)

    def named():
        return [e.message.split()[-1] for e in unreadable_for_service(root=Root(tmp_path))]

    assert named() == ["/etc/regd/regd.conf.d", "/etc/regd/regd.conf.d/a.toml"]
    (tmp_path / "etc/passwd").write_text(f"regd:x:{os.getuid() + 1}:{os.getgid()}::/:/bin/false\n")
    (tmp_path / "etc/group").write_text(f"regd:x:{os.getgid()}:\n")
    assert named() == ["/etc/regd/regd.conf.d"]


def test_the_stored_copy_has_a_version_and_another_is_not_used(files, tmp_path):
    files.start(LIST)
    os.unlink(tmp_path / "runtime/valid-config.json")  # a reboot
    stored = tmp_path / "state/valid-config.json"
    assert files.start("typo").settings.allowed_countries == ("DE", "FR")
    assert json.loads(stored.read_text())["version"] == 1
    stored.write_text(stored.read_text().replace('"version": 1', '"version": 2'))
    assert is_world_lock(files.start("typo").settings)


def test_check_fails_on_a_fault_and_names_it(files, regd):
    files.main.write_text(LOCK)
    assert regd("daemon", "--check", "--config", files.main) == (0, "", "")
    files.main.write_text(f"{LOCK}typo = 1")
    status, _, err = regd("daemon", "--check", "--config", files.main)
    assert (status, f"{files.main}: typo: unknown key" in err) == (1, True)
