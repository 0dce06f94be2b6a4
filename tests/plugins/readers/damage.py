"""Seeded damage to a file's bytes."""

import re

NUMBERS = (b"0", b"-1", b"999999999999", b"1e999", b"nan", b"", b"2.5", b"1e-320", b"9" * 400)


def damaged(content, rng):
    content = bytearray(content)
    at = int(len(content) * rng.random() ** 2)  # most often in the header
    lines = bytes(content).splitlines(keepends=True)
    line = int(len(lines) * rng.random() ** 2)
    numbers = [found.span() for found in re.finditer(rb"-?\d+\.?\d*", content)]
    match rng.integers(7):
        case 0:
            del content[at:]
        case 1:
            del content[at : at + rng.integers(1, 40)]
        case 2:
            content[at : at + 4] = rng.bytes(4)
        case 3:
            content[at] = rng.choice(list(b'\0\xff\n",;\t-.9e= '))
        case 4:
            return b"".join(lines[:line] + lines[line : line + 1] * rng.choice([0, 2]) + lines[line + 1 :])
        case _ if numbers:
            start, end = numbers[int(len(numbers) * rng.random() ** 3)]
            content[start:end] = NUMBERS[rng.integers(len(NUMBERS))]
    return bytes(content)
