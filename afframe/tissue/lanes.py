"""A stand-in for an array that writes LLVM vector instructions, so that numpy equations compile as they stand."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from afframe.model import PluginError

WIDTH = 16
FLOAT = ir.FloatType()
INT = ir.IntType(32)
FLOATS = ir.VectorType(FLOAT, WIDTH)
INTS = ir.VectorType(INT, WIDTH)
# No flag lets the compiler assume finite values: a NaN has to reach the voltage, where it is reported.
FLAGS = ("contract", "arcp", "nsz")
# Far beyond where a rate matters, and far enough from float32's limits that products stay normal numbers.
LARGEST_EXPONENT = 60.0
# A fit of 2^x on [-1/2, 1/2] with a relative error of 1e-7, highest power first.
EXP2_POLYNOMIAL = tuple(
    np.polynomial.Chebyshev.interpolate(np.exp2, 5, (-0.5, 0.5)).convert(kind=np.polynomial.Polynomial).coef[::-1]
)


def constant(value: float, kind: ir.VectorType = FLOATS) -> ir.Constant:
    return ir.Constant(kind, [ir.Constant(kind.element, value)] * WIDTH)


class Lanes:
    """One float32 or truth value for each of `WIDTH` nodes."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value, reciprocal: "Lanes | None" = None) -> None:
        self.builder = builder
        self.value = value
        self._reciprocal = reciprocal

    def lift(self, other: Any) -> "Lanes":
        return other if isinstance(other, Lanes) else Lanes(self.builder, constant(float(other)))

    @property
    def number(self) -> ir.Value:
        return self.value if self.value.type == FLOATS else self.builder.uitofp(self.value, FLOATS)

    def _arithmetic(self, name: str, other: Any) -> "Lanes":
        return Lanes(self.builder, getattr(self.builder, name)(self.number, self.lift(other).number, flags=FLAGS))

    def _compare(self, sign: str, other: Any) -> "Lanes":
        return Lanes(self.builder, self.builder.fcmp_ordered(sign, self.number, self.lift(other).number))

    def __add__(self, other: Any) -> "Lanes":
        return self._arithmetic("fadd", other)

    def __sub__(self, other: Any) -> "Lanes":
        return self._arithmetic("fsub", other)

    def __rsub__(self, other: Any) -> "Lanes":
        return self.lift(other) - self

    def __mul__(self, other: Any) -> "Lanes":
        return self._arithmetic("fmul", other)

    def __truediv__(self, other: Any) -> "Lanes":
        if not isinstance(other, Lanes):
            return self * (1 / other)
        return self._arithmetic("fdiv", other) if other._reciprocal is None else self * other._reciprocal

    def __rtruediv__(self, other: Any) -> "Lanes":
        # Time constants are written as 1 / rate and then divided by: remembering the rate saves both divisions.
        return Lanes(self.builder, (self.lift(other) / self).value, self / other if other else None)

    def __neg__(self) -> "Lanes":
        return self * -1

    def __pos__(self) -> "Lanes":
        return self

    def __abs__(self) -> "Lanes":
        return self._intrinsic("fabs")

    def __pow__(self, power: Any) -> "Lanes":
        if isinstance(power, Lanes) or 2 * power != int(2 * power):
            return (self.log() * power).exp()
        if power < 0:
            return 1 / self**-power
        product = self.sqrt() if power % 1 else self.lift(1)
        for _ in range(int(power)):
            product = product * self
        return product

    def __rpow__(self, base: float) -> "Lanes":
        return (self * math.log(base)).exp()

    def __lt__(self, other: Any) -> "Lanes":
        return self._compare("<", other)

    def __le__(self, other: Any) -> "Lanes":
        return self._compare("<=", other)

    def __gt__(self, other: Any) -> "Lanes":
        return self._compare(">", other)

    def __ge__(self, other: Any) -> "Lanes":
        return self._compare(">=", other)

    def __eq__(self, other: Any) -> "Lanes":  # type: ignore[override]
        return self._compare("==", other)

    def __ne__(self, other: Any) -> "Lanes":  # type: ignore[override]
        return self._compare("!=", other)

    def __and__(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.and_(self.value, other.value))

    def __or__(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self.builder.or_(self.value, other.value))

    def __invert__(self) -> "Lanes":
        return self == 0

    __radd__ = __add__
    __rmul__ = __mul__

    def __bool__(self) -> bool:
        raise PluginError("a state is an array, so `if`, `min` and `max` cannot take it: use np.where or np.minimum.")

    def __float__(self) -> float:
        raise PluginError("a state is an array: use numpy's functions, not those of `math`.")

    def where(self, chosen: Any, otherwise: Any) -> "Lanes":
        return Lanes(
            self.builder, self.builder.select(self.value, self.lift(chosen).number, self.lift(otherwise).number)
        )

    def minimum(self, other: Any) -> "Lanes":
        return (self > other).where(other, self)

    def maximum(self, other: Any) -> "Lanes":
        return (self < other).where(other, self)

    def sqrt(self) -> "Lanes":
        return self._intrinsic("sqrt")

    def exp(self) -> "Lanes":
        return self._call("exp", _exp)

    def log(self) -> "Lanes":
        return self._call("log", _log)

    def tanh(self) -> "Lanes":
        return 1 - 2 / (1 + (2 * self).exp())

    def _intrinsic(self, name: str) -> "Lanes":
        return self._call(f"llvm.{name}.v{WIDTH}f32", None)

    def _call(self, name: str, body: "Callable[[Lanes], Lanes] | None") -> "Lanes":
        module = self.builder.module
        name = name if body is None else f"lanes_{name}"
        if name not in module.globals:
            function = ir.Function(module, ir.FunctionType(FLOATS, [FLOATS]), name)
            if body is not None:
                function.linkage = "internal"
                function.attributes.add("alwaysinline")
                builder = ir.IRBuilder(function.append_basic_block())
                builder.ret(body(Lanes(builder, function.args[0])).value)
        return Lanes(self.builder, self.builder.call(module.globals[name], [self.number]))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any) -> "Lanes":
        if method != "__call__" or ufunc.__name__ not in UFUNCS:
            raise PluginError(f"np.{ufunc.__name__} cannot be compiled. Use np.where, or: {', '.join(UFUNCS)}.")
        first, *rest = (value if isinstance(value, Lanes) else float(value) for value in inputs)
        return UFUNCS[ufunc.__name__](self.lift(first), *rest)

    def __array_function__(self, function: Any, _: Any, arguments: tuple[Any, ...], options: Any) -> "Lanes":
        if function is np.where:
            return (self.lift(arguments[0]) != 0).where(*arguments[1:])
        if function is np.clip and len(arguments) == 3:
            return self.lift(arguments[0]).maximum(arguments[1]).minimum(arguments[2])
        raise PluginError(f"np.{function.__name__} cannot be compiled. Use np.where, or: {', '.join(UFUNCS)}.")


def polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    total = x.lift(coefficients[0])
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


def _exp(x: Lanes) -> Lanes:
    builder = x.builder
    power = x.minimum(LARGEST_EXPONENT).maximum(-LARGEST_EXPONENT) * math.log2(math.e)
    # Adding 1.5 × 2²³ rounds to a whole number, and leaves it in the low bits.
    shifted = power + 1.5 * 2**23
    fraction = polynomial((*EXP2_POLYNOMIAL[:-1], 1.0), power - (shifted - 1.5 * 2**23))
    exponent = builder.shl(builder.bitcast(shifted.value, INTS), constant(23, INTS))
    scale = builder.add(exponent, constant(127 << 23, INTS))
    return fraction * Lanes(builder, builder.bitcast(scale, FLOATS))


def _log(x: Lanes) -> Lanes:
    builder = x.builder
    bits = builder.bitcast(x.value, INTS)
    root_half_bits = int(np.float32(math.sqrt(0.5)).view(np.int32))
    exponent = builder.ashr(builder.sub(bits, constant(root_half_bits, INTS)), constant(23, INTS))
    mantissa = Lanes(builder, builder.bitcast(builder.sub(bits, builder.shl(exponent, constant(23, INTS))), FLOATS))
    ratio = (mantissa - 1) / (mantissa + 1)
    series = ratio * polynomial((2 / 7, 2 / 5, 2 / 3, 2), ratio * ratio)
    return (x > 0).where(series + Lanes(builder, builder.sitofp(exponent, FLOATS)) * math.log(2), math.nan)


UFUNCS: dict[str, Callable[..., Lanes]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "square": lambda x: x * x,
    "negative": operator.neg,
    "absolute": abs,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "logical_and": operator.and_,
    "logical_or": operator.or_,
    "minimum": Lanes.minimum,
    "maximum": Lanes.maximum,
    "exp": Lanes.exp,
    "log": Lanes.log,
    "sqrt": Lanes.sqrt,
    "tanh": Lanes.tanh,
}
