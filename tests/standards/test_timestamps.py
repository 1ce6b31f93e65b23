"""RFC 3161 time stamps, against an authority that OpenSSL runs."""

import base64
import hashlib
import logging
import random
import socket
import subprocess
import time
import traceback
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from asn1crypto import cms, core, tsp
from cryptography import x509
from cryptography.x509.oid import ExtendedKeyUsageOID

from sago_standards import timestamps
from sago_standards.timestamps import StampError, check_stamp, request_stamp
from support.timestamps import CA, DAY, TIME_STAMPING, Holder, authority

DATA = "공연 기록".encode()
SHA512 = hashlib.sha512(DATA).hexdigest()
THEN = datetime.now(UTC).replace(microsecond=250_000) - 1000 * DAY
CHAINS = [(), ("root",), ("intermediate",), ("intermediate", "root"), ("root", "intermediate")]


@pytest.fixture
def tsa(tmp_path):
    with authority(tmp_path) as running:
        yield running


@pytest.fixture
def root():
    return Holder("Root")


@pytest.fixture
def signed_by(tmp_path):
    """Makes replies that `openssl ts` would not: dated THEN, and with any certificate."""

    def sign(signer, *carried, options=(), algorithm="sha512"):
        digest = hashlib.new(algorithm, DATA).digest()
        imprint = {"hash_algorithm": {"algorithm": algorithm}, "hashed_message": digest}
        info = {"version": "v1", "policy": "2.999.1", "serial_number": 1, "gen_time": THEN}
        (tmp_path / "info").write_bytes(tsp.TSTInfo(info | {"message_imprint": imprint}).dump())
        (tmp_path / "signer").write_bytes(signer.pem + signer.key_pem)
        (tmp_path / "carried").write_bytes(b"".join(x.pem for x in carried))
        token = openssl(
            *("cms", "-sign", "-cades", "-binary", "-nodetach", "-outform", "DER"),
            *("-econtent_type", "id-smime-ct-TSTInfo", "-in", tmp_path / "info"),
            *("-signer", tmp_path / "signer", *options),
            *(("-certfile", tmp_path / "carried") if carried else ()),
        )
        parts = {"status": {"status": "granted"}, "time_stamp_token": cms.ContentInfo.load(token)}
        return tsp.TimeStampResp(parts).dump()

    return sign


def openssl(*arguments):
    return subprocess.run(["openssl", *arguments], capture_output=True, check=True).stdout


def key_usage(*allowed):
    names = "digital_signature content_commitment key_encipherment data_encipherment key_agreement"
    names += " key_cert_sign crl_sign encipher_only decipher_only"
    return x509.KeyUsage(**{name: name in allowed for name in names.split()})


def with_password(url):
    return url.replace("//", "//sago:s3cret%40@")


def test_a_stamp_gives_its_time_signer_and_digest(tsa):
    trusted = tsa.certificate.read_bytes()
    stamp = check_stamp(request_stamp(tsa.url, DATA, trusted), trusted)
    assert stamp[1:] == ("CN=Test Time-Stamp Authority", SHA512)
    assert stamp.time.tzinfo is UTC
    assert abs(stamp.time - datetime.now(UTC)) < timedelta(minutes=1)


@pytest.mark.parametrize("kind", ["ec", "rsa"])
@pytest.mark.parametrize("chain", CHAINS, ids="-".join)
def test_a_reply_with_any_chain_is_accepted_here_and_by_openssl(tmp_path, kind, chain):
    data, reply = tmp_path / "data", tmp_path / "reply"
    data.write_bytes(DATA)
    with authority(tmp_path, kind, chain) as tsa:
        reply.write_bytes(request_stamp(tsa.url, DATA, tsa.root.pem))
    verdict = openssl("ts", "-verify", "-data", data, "-in", reply, "-CAfile", tsa.certificate)
    assert b"Verification: OK" in verdict


@pytest.mark.parametrize("algorithm", ["sha1", "sha512"])
def test_the_signer_may_be_named_by_an_older_or_newer_hash(tmp_path, algorithm):
    with authority(tmp_path, ess_cert_id_alg=algorithm) as tsa:
        assert request_stamp(tsa.url, DATA, tsa.root.pem)


def test_trust_is_a_bundle_or_one_der_certificate_or_the_signer_itself(tsa, root):
    reply = request_stamp(tsa.url, DATA, None)
    for trusted in (root.pem + tsa.root.pem, tsa.root.der, tsa.signer.pem):
        assert check_stamp(reply, trusted).sha512 == SHA512


def test_another_ca_of_the_same_name_is_not_trusted(tsa):
    with pytest.raises(StampError, match="not trusted"):
        request_stamp(tsa.url, DATA, Holder("Test Root").pem)


@pytest.mark.parametrize("trusted", [b"", b"junk", b"-----BEGIN CERTIFICATE-----\n"])
def test_unreadable_trust_is_refused_before_the_authority_is_asked(tsa, trusted):
    with pytest.raises(StampError, match="trusted certificates"):
        request_stamp(tsa.url, DATA, trusted)
    assert tsa.requests == 0


def test_a_replayed_reply_is_refused(tsa):
    earlier = request_stamp(tsa.url, DATA, None)
    tsa.reply_to = lambda _: earlier
    with pytest.raises(StampError, match="another request"):
        request_stamp(tsa.url, DATA, None)


def test_a_stamp_of_other_data_is_refused(tsa):
    honest = tsa.reply_to
    tsa.reply_to = lambda query: honest(query.replace(bytes.fromhex(SHA512), bytes(64)))
    with pytest.raises(StampError, match="another request"):
        request_stamp(tsa.url, DATA, None)


def test_a_refusal_gives_its_reason(tmp_path):
    with (
        authority(tmp_path, digests="sha256") as tsa,
        pytest.raises(StampError, match=r"refused the request \(bad_alg\)"),
    ):
        request_stamp(tsa.url, DATA, None)


def test_an_authority_that_is_down_is_asked_once(tsa):
    tsa.is_down = True
    with pytest.raises(StampError, match="answered 503"):
        request_stamp(tsa.url, DATA, None)
    assert tsa.requests == 1


def test_a_redirect_is_not_followed(tsa):
    tsa.answer = lambda _: (307, {"Location": tsa.url}, b"")
    with pytest.raises(StampError, match="answered 307"):
        request_stamp(tsa.url, DATA, None)


def test_a_huge_reply_is_refused(tsa):
    tsa.reply_to = lambda _: bytes(2**20 + 1)
    with pytest.raises(StampError, match="larger than"):
        request_stamp(tsa.url, DATA, None)


def test_a_reply_that_trickles_is_given_up(tsa, monkeypatch):
    def trickle(_):
        for _ in range(200):
            time.sleep(0.02)
            yield b"0"

    monkeypatch.setattr(timestamps, "_TIMEOUT_SECONDS", 0.2)
    tsa.reply_to = trickle
    with pytest.raises(StampError, match="Timeout"):
        request_stamp(tsa.url, DATA, None)


def test_a_password_is_sent_and_not_logged(tsa, caplog):
    with caplog.at_level(logging.INFO, "httpx"):
        request_stamp(with_password(tsa.url), DATA, None)
    assert (
        tsa.last_headers["Authorization"] == f"Basic {base64.b64encode(b'sago:s3cret@').decode()}"
    )
    assert tsa.url in caplog.text and "s3cret" not in caplog.text


@pytest.mark.parametrize("form", ["http://{}/", "ftp://{}/", "http://{}x/", "http://{}/\n"])
def test_a_bad_address_is_reported_without_its_password(form):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = with_password(form.format(f"127.0.0.1:{deaf.getsockname()[1]}"))
        with pytest.raises(StampError, match="not reached") as caught:
            request_stamp(url, DATA, None)
    assert "s3cret" not in "".join(traceback.format_exception(caught.value))


def test_a_stamp_outlives_its_certificates(signed_by):
    root = Holder("Root", valid=(THEN - DAY, THEN + DAY))
    signer = Holder("Signer", root, [TIME_STAMPING], valid=(THEN - DAY, THEN + DAY))
    assert check_stamp(signed_by(signer), root.pem).time == THEN


@pytest.mark.parametrize("start", [THEN - 2 * DAY, THEN + DAY], ids=["expired", "not yet valid"])
def test_a_stamp_from_outside_its_certificates_dates_is_refused(signed_by, root, start):
    signer = Holder("Signer", root, [TIME_STAMPING], valid=(start, start + DAY))
    with pytest.raises(StampError, match="not trusted"):
        check_stamp(signed_by(signer), root.pem)


@pytest.mark.parametrize(
    "extensions",
    [
        [],
        [x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])],
        [x509.ExtendedKeyUsage([*TIME_STAMPING, ExtendedKeyUsageOID.SERVER_AUTH])],
        [TIME_STAMPING, key_usage("key_agreement")],
    ],
)
def test_a_certificate_for_other_purposes_is_refused(signed_by, root, extensions):
    with pytest.raises(StampError, match="not meant for"):
        check_stamp(signed_by(Holder("Signer", root, extensions)), None)


def test_the_extensions_of_public_authorities_are_accepted(signed_by, root):
    policy = x509.CertificatePolicies(
        [x509.PolicyInformation(x509.ObjectIdentifier("2.999"), None)]
    )
    last_ca = x509.BasicConstraints(ca=True, path_length=0)
    no_ca = x509.BasicConstraints(ca=False, path_length=None)
    issuer = Holder("Issuer", root, [last_ca, TIME_STAMPING, key_usage("key_cert_sign"), policy])
    usage = key_usage("content_commitment")
    signer = Holder("Signer", issuer, [no_ca, TIME_STAMPING, usage, policy])
    assert check_stamp(signed_by(signer, issuer), root.pem).authority == "CN=Signer"


@pytest.mark.parametrize(
    "extensions",
    [[], [x509.BasicConstraints(ca=False, path_length=None)], [CA, key_usage("crl_sign")]],
)
def test_an_issuer_that_may_not_issue_is_not_trusted(signed_by, root, extensions):
    issuer = Holder("Issuer", root, extensions)
    with pytest.raises(StampError, match="not trusted"):
        check_stamp(signed_by(Holder("Signer", issuer, [TIME_STAMPING]), issuer), root.pem)


def test_a_signer_that_the_reply_lacks_is_taken_from_the_trusted(signed_by, root):
    signer = Holder("Signer", root, [TIME_STAMPING])
    reply = signed_by(signer, options=["-nocerts"])
    assert check_stamp(reply, root.pem + signer.pem).authority == "CN=Signer"
    with pytest.raises(StampError, match="lacks the certificate"):
        check_stamp(reply, root.pem)


@pytest.mark.parametrize("weak", [{"options": ["-md", "sha1"]}, {"algorithm": "sha256"}])
def test_a_sha1_signature_or_another_imprint_is_refused(signed_by, root, weak):
    with pytest.raises(StampError, match="not supported"):
        check_stamp(signed_by(Holder("Signer", root, [TIME_STAMPING]), **weak), None)


def test_a_changed_time_is_refused_even_with_a_digest_to_match(signed_by, root):
    reply = signed_by(Holder("Signer", root, [TIME_STAMPING]))
    token = tsp.TimeStampResp.load(reply)["time_stamp_token"]["content"]
    info = bytes(token["encap_content_info"]["content"])
    earlier = info.replace(*(core.GeneralizedTime(x).dump() for x in (THEN, THEN - DAY)))
    reply = reply.replace(info, earlier)
    reply = reply.replace(hashlib.sha256(info).digest(), hashlib.sha256(earlier).digest())
    with pytest.raises(StampError, match="signature does not match"):
        check_stamp(reply, None)


def test_garbage_and_cut_or_padded_replies_are_refused(tsa):
    reply = request_stamp(tsa.url, DATA, None)
    cut = [reply[:length] for length in range(len(reply))]
    for bad in [b"<html>", b"\x30\x00", b"\x30\x80" * 5000, reply + b"\0", *cut]:
        with pytest.raises(StampError):
            check_stamp(bad, None)


@pytest.mark.filterwarnings("ignore")  # cryptography remarks on some damaged certificates.
@pytest.mark.parametrize("is_trusted", [True, False])
def test_flipped_bytes_never_give_another_stamp_or_another_error(tsa, is_trusted):
    trusted = tsa.root.pem if is_trusted else None
    reply = request_stamp(tsa.url, DATA, trusted)
    stamp, chance = check_stamp(reply, trusted), random.Random(3161)
    for position in range(len(reply)):
        altered = bytearray(reply)
        altered[position] ^= chance.randrange(1, 256)
        # Bytes that nobody signs, such as those of a spare certificate, may change.
        with suppress(StampError):
            assert check_stamp(bytes(altered), trusted) == stamp
