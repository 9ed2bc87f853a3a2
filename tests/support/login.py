"""What logging in from afar needs, on loopback: a certificate, and an OpenID Connect provider."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import trustme
from joserfc import jwt
from joserfc.jwk import RSAKey


def certificate(folder):
    """The paths of one that no browser trusts, and of its key."""
    issued = trustme.CA().issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    issued.private_key_pem.write_to_path(folder / "key.pem")
    return folder / "cert.pem", folder / "key.pem"


class _Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        root, address = self.server.root, urlsplit(self.path)
        if address.path == "/authorize":
            self.server.asked = asked = dict(parse_qsl(address.query))
            back = urlencode({"code": "c", "state": asked["state"]})
            self._reply({}, 302, Location=f"{asked['redirect_uri']}?{back}")
        elif address.path == "/keys":
            self._reply({"keys": [self.server.key.as_dict(private=False)]})
        else:
            ends = {
                "authorization_endpoint": "authorize",
                "token_endpoint": "token",
                "jwks_uri": "keys",
            }
            self._reply({"issuer": root} | {key: f"{root}/{path}" for key, path in ends.items()})

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        server, now = self.server, int(time.time())
        claims = {"iss": server.root, "sub": "1", "iat": now, "exp": now + 600}
        claims |= {"aud": server.asked["client_id"], "nonce": server.asked["nonce"]}
        token = jwt.encode({"alg": "RS256", "kid": "k"}, claims | server.claims, server.key)
        self._reply({"access_token": "a", "token_type": "Bearer", "id_token": token})

    def _reply(self, body, status=200, **headers):
        self.send_response(status)
        for name, value in (headers | {"Content-Type": "application/json"}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@contextmanager
def oidc_provider():
    """It vouches at once for whoever its `claims` describe. Its metadata is at its `url`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Provider) as server:
        server.root = f"http://127.0.0.1:{server.server_port}"
        server.url = f"{server.root}/.well-known/openid-configuration"
        server.key = RSAKey.generate_key(2048, {"kid": "k"})
        threading.Thread(target=server.serve_forever).start()
        try:
            yield server
        finally:
            server.shutdown()
