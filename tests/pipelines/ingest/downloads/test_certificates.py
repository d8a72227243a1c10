"""A company's own root, which lacks the critical flag that Python 3.13 and later demand."""

import shutil
import ssl
import subprocess
import sys
from contextlib import closing

import pytest

from tests.stand_ins.publishers import Publishers

ROOT = "basicConstraints=CA:TRUE"
SITE = "subjectAltName=IP:127.0.0.1"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("there is no openssl to make certificates with")
    folder = tmp_path_factory.mktemp("certificates")
    (folder / "empty.cnf").write_text("[req]\ndistinguished_name = none\n[none]\n")
    for name, more in (("root", ROOT), ("other", ROOT), ("site", f"{SITE} -CA root.pem -CAkey root.key")):
        command = "openssl req -x509 -config empty.cnf -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "
        command += f"-subj /CN={name} -keyout {name}.key -out {name}.pem -addext {more}"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def publishers(folder, monkeypatch):
    def as_from_python_3_13(*arguments, **options):
        context = usual(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    usual = ssl.create_default_context
    monkeypatch.setattr(ssl, "create_default_context", as_from_python_3_13)
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(folder / "site.pem", folder / "site.key")
    with closing(Publishers(tls)) as stand_in:
        yield stand_in


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
def test_a_root_that_the_environment_names_is_trusted(fetch, folder, monkeypatch, variable):
    monkeypatch.setenv(variable, str(folder / "root.pem"))
    assert fetch("rvd")[0].result == "new"


@pytest.mark.skipif(sys.platform != "linux", reason="it stands in for OpenSSL's store")
def test_a_root_in_the_systems_store_is_trusted(fetch, folder, monkeypatch):
    monkeypatch.setattr(ssl, "get_default_verify_paths", lambda: ssl.DefaultVerifyPaths(*[None] * 6))
    monkeypatch.setattr("truststore._openssl._CA_FILE_CANDIDATES", [str(folder / "root.pem")])
    assert fetch("rvd")[0].result == "new"


@pytest.mark.parametrize(("root", "host"), [(None, "127.0.0.1"), ("other", "127.0.0.1"), ("root", "localhost")])
def test_an_unknown_root_or_another_name_is_refused(fetch, publishers, folder, monkeypatch, root, host):
    if root:
        monkeypatch.setenv("SSL_CERT_FILE", str(folder / f"{root}.pem"))
    publishers.url = publishers.url.replace("127.0.0.1", host)
    [outcome] = fetch("rvd")
    assert "CERTIFICATE_VERIFY_FAILED" in outcome.detail
    assert "SSL_CERT_FILE" in outcome.detail
    assert publishers.requests == []
