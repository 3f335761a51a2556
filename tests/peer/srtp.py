# SPDX-License-Identifier: LGPL-2.1-or-later
"""SRTP and SRTCP in the default profiles of TS 33.180 E.2.2 and E.4.2.

That is AES-GCM (RFC 7714), then the MKI, and in SRTP then the rollover counter (RFC 4771).
"""
import functools

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

import rtp
from refusal import Refusal, require

RTP_LABELS, RTCP_LABELS = (0, 2), (3, 5)  # of the session's key and salt, in RFC 3711 4.3
ENCRYPTED = 1 << 31


class SessionKey:
    def __init__(self, master_key, master_salt, labels):
        def derive(label, size):
            counter = bytearray(master_salt.ljust(16, b'\0'))
            counter[7] ^= label
            cipher = Cipher(algorithms.AES(master_key), modes.CTR(bytes(counter)))
            return cipher.encryptor().update(bytes(size))

        self.cipher = AESGCM(derive(labels[0], 16))
        self.salt = int.from_bytes(derive(labels[1], 12), 'big')
        self.opened = {}

    def _nonce(self, ssrc, index):
        return (self.salt ^ int.from_bytes(ssrc, 'big') << 48 ^ index).to_bytes(12, 'big')

    def seal(self, ssrc, index, clear, payload):
        return self.cipher.encrypt(self._nonce(ssrc, index), payload, clear)

    def open(self, ssrc, index, clear, sealed, clause):
        nonce = self._nonce(ssrc, index)
        try:
            payload = self.cipher.decrypt(nonce, sealed, clear)
        except InvalidTag:
            raise Refusal(clause, 'a packet fails authentication') from None
        require(self.opened.setdefault(nonce, sealed) == sealed, 'RFC 7714 8.4',
                'two packets have the same key, SSRC and index')
        return payload


@functools.cache
def session_key(key, cs_id, csb_id, labels):
    return SessionKey(*key.master(cs_id, csb_id), labels)


def protect_rtp(packet, index, service, gmk, user, short_mki):
    guk_id = gmk.guk_id(user)
    key = session_key(gmk, service.media_cs_id, guk_id, RTP_LABELS)
    header = packet[:rtp.header_size(packet)]
    return (header + key.seal(header[8:12], index, header, packet[len(header):])
            + gmk.id + (b'' if short_mki else guk_id) + (index >> 16).to_bytes(4, 'big'))


def unprotect_rtp(packet, service, gmk, user):
    clause = 'TS 33.180 7.4.2'
    body, rollovers = packet[:-4], packet[-4:]
    if body[-8:-4] == gmk.id:
        body, guk_id = body[:-8], body[-4:]
        require(not user or guk_id == gmk.guk_id(user), clause, f'the GUK-ID is not that of {user}')
    else:
        require(body[-4:] == gmk.id, clause, "a packet does not end with the GMK's MKI and a ROC")
        require(user, clause, 'the MKI is short, and the talker is not known')
        body, guk_id = body[:-4], gmk.guk_id(user)
    key = session_key(gmk, service.media_cs_id, guk_id, RTP_LABELS)
    header = body[:rtp.header_size(body)]
    index = int.from_bytes(rollovers + header[2:4], 'big')
    return header + key.open(header[8:12], index, header, body[len(header):], clause)


def control_key(service, key):
    """The MSCCK has no CS-ID of its own, and TS 33.180 H.3 treats it as a MuSiK."""
    return session_key(key, service.control_cs_id, key.id, RTCP_LABELS)


def protect_rtcp(packet, index, service, key):
    header, index_word = packet[:8], (ENCRYPTED | index).to_bytes(4, 'big')
    sealed = control_key(service, key).seal(header[4:], index, header + index_word, packet[8:])
    return header + sealed + index_word + key.id


def unprotect_rtcp(packet, service, key):
    header, sealed, index_word = packet[:8], packet[8:-8], packet[-8:-4]
    index = int.from_bytes(index_word, 'big')
    require(index & ENCRYPTED, 'TS 33.180 9.4.1', 'SRTCP is not encrypted')
    return header + control_key(service, key).open(
        header[4:], index ^ ENCRYPTED, header + index_word, sealed, 'TS 33.180 9.4.6')
