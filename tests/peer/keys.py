# SPDX-License-Identifier: LGPL-2.1-or-later
"""The key file, and the master keys that TS 33.180 derives from it."""
import hmac
from typing import NamedTuple

from refusal import require

PURPOSE_TAGS = {'gmk': 0, 'mscck': 5, 'musik': 6}
# RFC 3830 4.1.3
KEY_CONSTANT, SALT_CONSTANT = bytes.fromhex('2ad01c64'), bytes.fromhex('39a2c14b')


class Key(NamedTuple):
    id: bytes
    secret: bytes
    rand: bytes

    def guk_id(self, user):
        """TS 33.180 F.1.3"""
        name = user.encode()
        digest = hmac.digest(self.secret, b'\x50' + name + len(name).to_bytes(2, 'big'), 'sha256')
        user_salt = int.from_bytes(digest, 'big') % (1 << 28)
        return (int.from_bytes(self.id, 'big') ^ user_salt).to_bytes(4, 'big')

    def master(self, cs_id, csb_id):
        """Returns the master key and salt. Each needs only one round of MIKEY's PRF."""
        def prf(constant):
            label = constant + bytes([cs_id]) + csb_id + self.rand
            chained = hmac.digest(self.secret, label, 'sha256')
            return hmac.digest(self.secret, chained + label, 'sha256')

        return prf(KEY_CONSTANT)[:16], prf(SALT_CONSTANT)[:12]


def read_keys(path):
    """Returns the last key of each kind."""
    keys = {}
    for line in path.read_text().splitlines() if path else []:
        if words := line.partition('#')[0].split():
            kind, key = words[0], Key(*map(bytes.fromhex, words[1:]))
            require(key.id[0] >> 4 == PURPOSE_TAGS.get(kind), 'TS 33.180 G',
                    f'the ID {key.id.hex()} has not the purpose tag of a {kind}')
            keys[kind] = key
    return keys
