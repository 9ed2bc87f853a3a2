"""Password hashes, as `scrypt:<log2 N>:<r>:<p>:<salt>:<hash>`.

There is no `$` in them, which shells and Compose files would expand.
"""

import hashlib
import hmac
import re
import secrets
import unicodedata

MIN_LENGTH = 8
_COST = (15, 8, 3)
"""32 MiB, three times over, which a small host can spare."""
_HASH = re.compile(r"scrypt:(1[0-7]):([2-8]):([1-9]):([0-9a-f]{32}):([0-9a-f]{64})")

NOBODY = f"scrypt:{':'.join(map(str, _COST))}:{'0' * 32}:{'0' * 64}"
"""Checked in place of an unknown user's hash, so that the delay does not tell who exists."""


def hash_password(password: str) -> str:
    salt = secrets.token_hex(16)
    return f"scrypt:{':'.join(map(str, _COST))}:{salt}:{_derive(password, salt, *_COST)}"


def is_hash(text: str) -> bool:
    return _HASH.fullmatch(text) is not None


def matches(password: str, hashed: str) -> bool:
    if not (parts := _HASH.fullmatch(hashed)):
        return False
    log_n, r, p, salt, expected = parts.groups()
    return hmac.compare_digest(_derive(password, salt, int(log_n), int(r), int(p)), expected)


def _derive(password: str, salt: str, log_n: int, r: int, p: int) -> str:
    # Keyboards differ in how they compose an accent.
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    return hashlib.scrypt(
        typed, salt=bytes.fromhex(salt), n=2**log_n, r=r, p=p, maxmem=2**28, dklen=32
    ).hex()
