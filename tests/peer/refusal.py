# SPDX-License-Identifier: LGPL-2.1-or-later
"""How the peer says that something is outside the specifications."""


class Refusal(Exception):
    def __init__(self, clause, reason):
        super().__init__(f'{clause}: {reason}')


def require(condition, clause, reason):
    if not condition:
        raise Refusal(clause, reason)
