# SPDX-License-Identifier: LGPL-2.1-or-later
"""Reads the lines and sections of an SDP (RFC 4566)."""
import ipaddress
import re

from refusal import require

# The examples of TS 26.346 put the session's b= after t=, so that is taken too.
LINE_ORDER = re.compile('vosi?u?e*p*c?b*(tr*)+b*z?k?a*(mi?c?b*k?a*)*')


class Section:
    """The session's part, or a media description with that part as its session."""

    def __init__(self, lines, session=None, number=0):
        self.lines = lines
        self.session = session
        self.number = number
        if session:
            match = re.fullmatch(r'm=(\S+) (\d+) (\S+)((?: \S+)*)', lines[0])
            require(match, 'RFC 4566 5.14', f'{lines[0]} is malformed, or has several ports')
            self.media, self.port, self.protocol = match[1], int(match[2]), match[3]
            self.formats = match[4].split()

    def __str__(self):
        return self.lines[0] if self.session else 'the session'

    def values(self, prefix):
        return [line[len(prefix):].strip() for line in self.lines if line.startswith(prefix)]

    def value(self, prefix):
        return next(iter(self.values(prefix)), None)

    def inherited(self, prefix):
        return self.value(prefix) or self.session.value(prefix)

    def number_of(self, prefix):
        text = self.value(prefix)
        require(text is None or re.fullmatch(r'\d+(\.\d+)?', text), 'RFC 4566 9',
                f'{prefix}{text} is not a number')
        return text and float(text)

    @property
    def connection(self):
        """The words of the c= line that applies."""
        words = (self.inherited('c=') or '').split()
        require(len(words) == 3 and words[0] == 'IN' and words[1] in ('IP4', 'IP6'),
                'RFC 4566 5.7', f'{self} has no valid c= line')
        return words

    def multicast_address(self, clause):
        _, family, text = self.connection
        host, _, ttl = text.partition('/')
        require(is_multicast(host), clause, f'{self} has {host}, which is not multicast')
        require(family == 'IP6' or ttl.isdigit(), 'RFC 4566 5.7', f'{host} has no TTL')
        return host


def is_multicast(host):
    try:
        return ipaddress.ip_address(host).is_multicast
    except ValueError:
        return False


def parse(text):
    """Returns the session's part, and the media descriptions."""
    lines = text.rstrip('\r\n').splitlines()
    require(lines[:1] == ['v=0'] and all(re.match('[a-z]=.', line) for line in lines),
            'RFC 4566 5', 'this is not SDP')
    require(LINE_ORDER.fullmatch(''.join(line[0] for line in lines)), 'RFC 4566 5',
            'a line is missing or out of order')
    starts = [i for i, line in enumerate(lines) if line.startswith('m=')] + [len(lines)]
    session = Section(lines[:starts[0]])
    return session, [Section(lines[start:end], session, number)
                     for number, (start, end) in enumerate(zip(starts, starts[1:]), 1)]
