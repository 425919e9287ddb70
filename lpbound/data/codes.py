"""Values that are likely codes for "no value", such as -9999.

A value is suspected only if it is spelled like a code and a clean sample would hardly ever hold it. It is never
dropped: it may be real, and then it is the most important value of the sample.
"""

from __future__ import annotations

from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from lpbound.base.checks import Floats
from lpbound.base.errors import warn_of
from lpbound.data.ordered import Counts
from lpbound.wording import samples as wording
from lpbound.wording.remark import Remark

# A less likely value is reported. A single 99.00 is, if it stands apart from values with two decimals.
_RARE_CODE = 2e-4
_TOP_VALUES = 10  # how far a tail reaches is judged from this many of its values
_EXACT_INTEGERS = 1e13  # below this, a float that is scaled to a whole number is within 0.01 of it
_SCALING_ERROR = 1e-15  # the relative error of that scaling
_MOST_DECIMALS = 12  # a step of rounding is looked for down to so many places

# Runs of nines, such as 99, 999.9 and 9999.99.
_NINES = {float("9" * whole + "." + "9" * decimals) for whole in range(1, 13) for decimals in range(5)}
_OTHER_DIGITS = {999.25, 6999.0, 7777.0, 8888.0, 9998.0, 88888.0, 99998.0}  # well logs, loggers, surveys
# The ends of integers of 16 and 32 bits.
_INTEGER_ENDS = {32766.0, 32767.0, 32768.0, 65535.0, 2147483647.0, 2147483648.0, 4294967295.0}
_SIZES = _NINES | _OTHER_DIGITS | _INTEGER_ENDS  # of every code, without its sign
# Every code, in order. A positive 9 or 9.9 is too often real.
_CODES = np.array(sorted((_SIZES - {9.0, 9.9}) | {-size for size in _SIZES}))
_SMALLEST_CODE = min(_SIZES)  # smaller values are not searched
_SINGLE_PRECISION = 1.2e-7  # a code that was stored in 32 bits, and then printed, is off by up to this share
_PRINTED_DIGITS = range(8, 18)  # from the first that shows the error of 32 bits to all of a float

FILL_SIZE = 1e20  # fill values start here: 1e20 in climate models, 9.96921e36 in netCDF, 3.4e38 in rasters
_FILL_GAP = 1e12  # a fill value is at least this many times as large as the data
_GAP = 1.5  # a code stands apart if it is this many times as far out as any other value
_PLAIN_CODE = 99  # a smaller code, such as -9, is too often real to be suspected for its sign or a pile alone
_MOST_WRITTEN_OUT = 100_000  # of the observations in a table of counts
_PILE = 3  # so many equal values are a pile, if they outnumber their neighbours
_NEIGHBOURHOOD = 0.2  # the neighbours of a code lie within this share of it

# The samples whose codes were reported when their file was read, for as long as the caller keeps them.
_reported: WeakValueDictionary[int, Floats] = WeakValueDictionary()


def likely_codes(values: Floats) -> dict[float, int]:
    """Each value that is likely a code, with how often it occurs."""
    large = np.sort(values[np.abs(values) >= _SMALLEST_CODE])
    counts = _spelled_as_codes(large)
    if not counts and not (np.abs(large) >= FILL_SIZE).any():
        return {}
    ordered = np.sort(values)
    fills = _fill_values(ordered)
    is_other = ~np.isin(ordered, list(fills))
    for code in counts:
        is_other &= ~equal_to_code(ordered, code)
    others = ordered[is_other]
    return {code: count for code, count in counts.items() if _is_out_of_place(code, count, others)} | fills


def _spelled_as_codes(ordered: Floats) -> dict[float, int]:
    margins = np.abs(_CODES) * _SINGLE_PRECISION
    starts = np.searchsorted(ordered, _CODES - margins)
    ends = np.searchsorted(ordered, _CODES + margins, side="right")
    counts = {}
    for position in np.flatnonzero(ends > starts):
        code = float(_CODES[position])
        near = ordered[starts[position] : ends[position]]
        if count := int(equal_to_code(near, code).sum()):
            counts[code] = count
    return counts


def equal_to_code(values: Floats, code: float) -> NDArray[np.bool_]:
    """Which values are the code, or what 32 bits make of it: -99.9 is then printed as -99.90000153, say."""
    found: NDArray[np.bool_] = values == code
    if not code.is_integer():
        stored = np.float32(code)
        if float(str(stored)) == code:  # otherwise it has become another number, as 999999.99 becomes 1000000
            found |= np.isin(values, [float(f"{float(stored):.{digits}g}") for digits in _PRINTED_DIGITS])
    return found


def _fill_values(ordered: Floats) -> dict[float, int]:
    start = np.searchsorted(ordered, -FILL_SIZE, side="right")
    end = np.searchsorted(ordered, FILL_SIZE)
    if start == end:
        return {}
    largest_datum = float(max(-ordered[start], ordered[end - 1]))
    huge, counts = np.unique(np.concatenate([ordered[:start], ordered[end:]]), return_counts=True)
    if (np.abs(huge) < _FILL_GAP * largest_datum).any():
        return {}
    return dict(zip(huge.tolist(), counts.tolist(), strict=True))


def _is_out_of_place(code: float, count: int, others: Floats) -> bool:
    """Whether a sample with the sorted values `others` would hardly hold `code` so often."""
    if len(others) == 0:
        return count >= _PILE and abs(code) >= _PLAIN_CODE
    reach = _NEIGHBOURHOOD * abs(code)
    low, high = np.searchsorted(others, [code - reach, code + reach])
    has_own_sign, is_pile = code < 0 <= others[0], count >= _PILE and count > high - low
    if (has_own_sign and count > 1) or (abs(code) >= _PLAIN_CODE and (has_own_sign or is_pile)):
        return True
    # Distances are measured from the median, or in a short sample from below all the values that are used.
    outwards = others if code > others[len(others) // 2] else others[::-1]
    outermost = outwards[-_TOP_VALUES:]
    origin = outwards[max(0, min(len(others) // 2, len(others) - _TOP_VALUES - 1))]
    distances = np.abs(outermost - origin)
    distance = abs(code - origin)
    if distance < _GAP * distances.max():
        return False
    step = rounding_step(np.append(outermost, code))
    chance_of_hit = min(1.0, step / distance)
    return bool(chance_of_reaching(distance, distances, step) * chance_of_hit**count < _RARE_CODE)


def rounding_step(values: Floats) -> float:
    """The largest power of ten of which all the values are multiples, or the precision of floats if there is none."""
    largest = float(np.abs(values).max())
    for decimals in range(_MOST_DECIMALS + 1):
        scale = 10.0**decimals
        if largest * scale > _EXACT_INTEGERS:
            break
        whole = np.round(values * scale)
        if np.allclose(values * scale, whole, rtol=_SCALING_ERROR, atol=0):
            divisor = str(np.gcd.reduce(whole.astype(np.int64)) or 1)
            return 10.0 ** (len(divisor) - len(divisor.rstrip("0"))) / scale
    return largest / _EXACT_INTEGERS


def chance_of_reaching(size: float, sizes: Floats, step: float) -> float:
    """The chance that the largest value of a sample reaches `size`, if the next largest are among `sizes`.

    It holds for a Pareto tail of unknown index. The logarithms of the k + 1 values below the largest exceed the
    least of them by S in all, and then a further logarithmic gap g has the chance (1 + g/S)^-k.
    """
    top = np.log(np.sort(sizes[sizes > 0])[-_TOP_VALUES:])
    if len(top) < 2:
        return 1.0
    spacings = len(top) - 1
    # Rounding may hide up to a step of each spacing.
    hidden = spacings * float(np.logaddexp(0, np.log(step / 2) - top[0]))
    spread = float((top - top[0]).sum()) + hidden
    gap = max(0.0, float(np.log(size) - top[-1]))
    return float((spread / (spread + gap)) ** spacings)


def _counted_codes(values: Floats, counts: Counts | None) -> dict[float, int]:
    """Counts that are too large to write out are scaled down alike, which keeps a pile a pile."""
    if counts is None:
        return likely_codes(values)
    fewer = np.ceil(counts / max(counts.sum() / _MOST_WRITTEN_OUT, 1)).astype(np.int64)
    return {
        code: int(counts[equal_to_code(values, code)].sum())
        for code in likely_codes(np.repeat(values, fewer))
    }


def note_on_codes(values: Floats, counts: Counts | None = None) -> Remark | None:
    """What to tell of the values of a file. The same sample then draws no warning from `warn_of_codes`."""
    codes = _counted_codes(values, counts)
    if not codes:
        return None
    _reported[id(values)] = values
    return wording.codes(codes, in_file=True)


def warn_of_codes(values: Floats, counts: Counts | None = None) -> None:
    """Warn of the likely codes in a user's array, unless that was done when its file was read."""
    codes = _counted_codes(values, counts)
    if not codes:
        return
    ordered = np.sort(values)
    if any(np.array_equal(ordered, np.sort(known)) for known in list(_reported.values())):
        _reported[id(values)] = values
        return
    warn_of([f"sample: {wording.codes(codes, in_file=False)}"])
