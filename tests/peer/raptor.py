# SPDX-License-Identifier: LGPL-2.1-or-later
"""The Raptor code of RFC 5053 clause 5.4, as linear equations over GF(2)."""
import bisect
import functools
import itertools
import math
import pathlib
import re

MIN_SYMBOLS, MAX_SYMBOLS = 4, 8192
DEGREE_LIMITS = (10241, 491582, 712794, 831695, 948446, 1032189, 1048576)
DEGREES = (1, 2, 3, 4, 10, 11, 40)
Q = 65521


@functools.cache
def table(name):
    """The constants of clauses 5.6 and 5.7 are all that the peer takes from the product."""
    source = (pathlib.Path(__file__).resolve().parents[2] / 'lib/raptor/tables.c').read_text()
    body = re.search(rf'raptor_{name}\[.*?{{(.*?)}}', source, re.DOTALL)[1]
    return [int(number) for number in re.findall(r'\d+', body)]


def first(start, condition):
    return next(filter(condition, itertools.count(start)))


def is_prime(number):
    return all(number % divisor for divisor in range(2, math.isqrt(number) + 1))


def rand(x, i, modulus):
    return (table('v0')[(x + i) % 256] ^ table('v1')[(x // 256 + i) % 256]) % modulus


def ldpc_masks(k, s):
    masks = [1 << k + row for row in range(s)]
    for column in range(k):
        step = 1 + column // s % (s - 1)
        for turn in range(3):
            masks[(column + turn * step) % s] ^= 1 << column
    return masks


def half_masks(columns, h):
    gray = (i ^ i >> 1 for i in itertools.count())
    words = list(itertools.islice((g for g in gray if g.bit_count() == (h + 1) // 2), columns))
    return [sum((word >> row & 1) << column for column, word in enumerate(words))
            | 1 << columns + row for row in range(h)]


class Equations:
    """What is known of a block of k source symbols. It serves to encode and to decode.

    An equation is one integer: a bit for each intermediate symbol, above the bits of their sum.
    """

    def __init__(self, k, symbol_bytes):
        x = first(1, lambda x: x * (x - 1) >= 2 * k)
        s = first((k + 99) // 100 + x, is_prime)
        h = first(1, lambda h: math.comb(h, (h + 1) // 2) >= k + s)
        self.unknowns = k + s + h
        self.prime = first(self.unknowns, is_prime)
        self.systematic_index = table('systematic_index')[k - MIN_SYMBOLS]
        self.symbol_bytes = symbol_bytes
        self.symbol_bits = 8 * symbol_bytes
        self.pivots = {}
        for mask in ldpc_masks(k, s) + half_masks(k + s, h):
            self._insert(mask << self.symbol_bits)

    @property
    def solved(self):
        return len(self.pivots) == self.unknowns

    def add(self, esi, symbols):
        """Takes consecutive symbols. Returns false if one contradicts what is known."""
        size = self.symbol_bytes
        return all(self._insert(self._row(esi + i) | int.from_bytes(symbols[at:at + size], 'big'))
                   for i, at in enumerate(range(0, len(symbols), size)))

    def symbols(self, esi, count):
        """Only for a solved block."""
        return b''.join(self._reduce(self._row(esi + i)).to_bytes(self.symbol_bytes, 'big')
                        for i in range(count))

    def _row(self, esi):
        j = self.systematic_index
        y = (10267 * (j + 1) + esi * (53591 + j * 997)) % Q
        degree = DEGREES[bisect.bisect_right(DEGREE_LIMITS, rand(y, 0, 1 << 20))]
        step = 1 + rand(y, 1, self.prime - 1)
        column = rand(y, 2, self.prime)
        mask = 0
        for _ in range(min(degree, self.unknowns)):
            while column >= self.unknowns:
                column = (column + step) % self.prime
            mask ^= 1 << column
            column = (column + step) % self.prime
        return mask << self.symbol_bits

    def _reduce(self, row):
        pivot_at = self.pivots.get
        while pivot := pivot_at(row.bit_length()):
            row ^= pivot
        return row

    def _insert(self, row):
        row = self._reduce(row)
        if row.bit_length() <= self.symbol_bits:
            return row == 0
        self.pivots[row.bit_length()] = row
        return True
