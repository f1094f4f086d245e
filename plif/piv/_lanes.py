"""The innermost loops of PIV, in vector instructions that the compiler does not find by itself.

They are LLVM's portable vectors, so they run on any processor. None checks its bounds.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

LANES = 8
LAG_ROWS = 7  # with four pixels and one load, these sums fill the 16 registers of AVX2
# Coefficients of t^3, t^2, t and 1 in the weights of a cubic B-spline's four taps, times 6.
_SPLINE = ((-1, 3, -3, 1), (3, -6, 0, 4), (-3, 3, 3, 1), (1, 0, 0, 0))
SLACK_PX = 0.12  # a piece of the spline serves this far beyond its pixel, with an error of SLACK_PX ** 3 / 6
_FLAGS = ("contract",)


class _Vectors:
    """Writes operations on ``LANES`` numbers at once. Arrays are flat."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        from llvmlite import ir

        self.ir, self.builder = ir, builder
        self.arguments = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, arguments, strict=True)
        ]
        self.kinds = {"f4": ir.FloatType(), "i4": ir.IntType(32), "u1": ir.IntType(8)}

    def place(self, start: Any, row: int, stride: Any, column: int = 0) -> Any:
        down = self.builder.mul(stride, start.type(row))
        return self.builder.add(start, self.builder.add(down, start.type(column)))

    def load(self, data: Any, index: Any, kind: str = "f4") -> Any:
        return self.builder.load(self._pointer(data, index, kind), align=1)

    def store(self, vector: Any, data: Any, index: Any, kind: str = "f4") -> None:
        self.builder.store(vector, self._pointer(data, index, kind), align=1)

    def spread(self, value: Any) -> Any:
        empty = self.ir.Constant(self.ir.VectorType(value.type, LANES), None)
        vector = self.builder.insert_element(empty, value, self.kinds["i4"](0))
        return self.builder.shuffle_vector(vector, vector, self.constant([0] * LANES, "i4"))

    def constant(self, values: list[Any], kind: str = "f4") -> Any:
        return self.ir.Constant(self.ir.VectorType(self.kinds[kind], LANES), values)

    def multiply_add(self, a: Any, b: Any, total: Any) -> Any:
        product = self.builder.fmul(a, b, flags=_FLAGS)
        return product if total is None else self.builder.fadd(product, total, flags=_FLAGS)

    def polynomial(self, terms: list[float], t: Any) -> Any:
        total = self.constant([terms[0]] * LANES)
        for term in terms[1:]:
            total = self.multiply_add(total, t, self.constant([term] * LANES) if term else None)
        return total

    def _pointer(self, data: Any, index: Any, kind: str) -> Any:
        vector = self.ir.VectorType(self.kinds[kind], LANES)
        return self.builder.bitcast(self.builder.gep(data, [index]), vector.as_pointer())


@intrinsic
def correlate_cell(
    typing_context: Any, a: Any, a_at: Any, b: Any, b_at: Any, stride: Any, out: Any, out_at: Any, out_stride: Any
) -> Any:
    """For ``LAG_ROWS`` x ``LANES`` lags (i, j), the sum of ``a[y, x] * b[y + i, x + j]`` over 8 x 8 pixels.

    Each ``_at`` is the flat index of an array's origin. Rows of ``out`` are written in order, so they may overlap.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        from numba.core import cgutils

        lanes = _Vectors(context, builder, signature, arguments)
        a, a_at, b, b_at, stride, out, out_at, out_stride = lanes.arguments
        slots = [cgutils.alloca_once_value(builder, lanes.constant([0.0] * LANES)) for _ in range(LAG_ROWS)]
        for top in (0, 4):
            with cgutils.for_range(builder, a_at.type(8)) as loop:
                first, second = (builder.add(start, loop.index) for start in (a_at, b_at))
                totals = [builder.load(slot) for slot in slots]
                column = [builder.load(builder.gep(a, [lanes.place(first, top + y, stride)])) for y in range(4)]
                pixels = [lanes.spread(pixel) for pixel in column]
                for row in range(LAG_ROWS + 3):
                    others = lanes.load(b, lanes.place(second, top + row, stride))
                    for y in range(max(row - LAG_ROWS + 1, 0), min(row + 1, 4)):
                        totals[row - y] = lanes.multiply_add(pixels[y], others, totals[row - y])
                for total, slot in zip(totals, slots, strict=True):
                    builder.store(total, slot)
        for row, slot in enumerate(slots):
            lanes.store(builder.load(slot), out, lanes.place(out_at, row, out_stride))

    floats, index = types.float32[::1], types.int64
    return types.void(floats, index, floats, index, index, floats, index, index), build


@intrinsic
def sum_equations(typing_context: Any, a: Any, b: Any, use: Any, at: Any, use_at: Any, stride: Any, out: Any) -> Any:
    """Add to ``out`` the eight terms of ``plif.piv._equations``, for ``LANES`` columns of four rows from ``at`` on.

    ``use`` weighs the pixels. The five-point derivative is exact for lines, and a little steep for small particles.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _Vectors(context, builder, signature, arguments)
        a, b, use, at, use_at, stride, out = lanes.arguments
        near, far = (lanes.constant([weight / 2] * LANES) for weight in (0.7, -0.1))

        def half_slope(image: Any, row: int, down: int, across: int) -> Any:
            p = [lanes.load(image, lanes.place(at, row + k * down, stride, k * across)) for k in (1, -1, 2, -2)]
            return lanes.multiply_add(builder.fsub(*p[:2]), near, builder.fmul(builder.fsub(*p[2:]), far))

        totals = [lanes.load(out, at.type(k * LANES)) for k in range(8)]
        for row in range(4):
            weight = lanes.load(use, lanes.place(use_at, row, stride))
            x, y = ([half_slope(image, row, *step) for image in (a, b)] for step in ((0, 1), (1, 0)))
            difference = builder.fsub(*(lanes.load(image, lanes.place(at, row, stride)) for image in (a, b)))
            gx, gy, r = (builder.fmul(weight, term) for term in (builder.fadd(*x), builder.fadd(*y), difference))
            dx, dy = builder.fsub(*x), builder.fsub(*y)
            unshared = lanes.multiply_add(dx, dx, builder.fmul(dy, dy))
            terms = (gx, gx), (gy, gy), (gx, gy), (gx, r), (gy, r), (r, r), (unshared, weight), (weight, weight)
            totals = [lanes.multiply_add(p, q, total) for (p, q), total in zip(terms, totals, strict=True)]
        for k, total in enumerate(totals):
            lanes.store(total, out, at.type(k * LANES))

    floats, index = types.float32[::1], types.int64
    return types.void(floats, floats, floats, index, index, index, floats), build


@intrinsic
def sample_run(
    typing_context: Any,
    image: Any,
    clear: Any,
    start: Any,
    stride: Any,
    u: Any,
    i: Any,
    v: Any,
    j: Any,
    x: Any,
    out: Any,
    seen: Any,
) -> Any:
    """Sample ``LANES`` places, from ``x`` on, through a cubic B-spline. Returns a bit for each that came out right.

    Each lies at ``(1 + u - i, 1 + v - j)`` in a block of 4 x 4 pixels, and the blocks lie side by side from the flat
    index ``start``. A place that is not within about 1 to 2 in its block is left as it was. ``seen`` is filled from
    ``clear``. The spline is not prefiltered: its slight blur damps the aliasing of small particles, and a mask's effect
    is local.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _Vectors(context, builder, signature, arguments)
        image, clear, start, stride, u, i, v, j, x, out, seen = lanes.arguments
        fits, weights = None, []
        for shifts, steps in ((u, i), (v, j)):
            t = builder.fsub(lanes.load(shifts, x), lanes.spread(steps))
            for sign, limit in ((">", -SLACK_PX), ("<", 1 + SLACK_PX)):
                holds = builder.fcmp_ordered(sign, t, lanes.constant([limit] * LANES))
                fits = holds if fits is None else builder.and_(fits, holds)
            weights.append([lanes.polynomial([term / 6 for term in terms], t) for terms in _SPLINE])
        total = None
        for row, down in enumerate(weights[1]):
            line = None
            for column, across in enumerate(weights[0]):
                line = lanes.multiply_add(across, lanes.load(image, lanes.place(start, row, stride, column)), line)
            total = lanes.multiply_add(down, line, total)
        flags = lanes.load(clear, lanes.place(start, 1, stride, 1), "u1")
        results, done = ((out, total, "f4"), (seen, flags, "u1")), builder.bitcast(fits, lanes.kinds["u1"])
        with builder.if_else(builder.icmp_signed("==", done, done.type(-1)), likely=True) as (whole, part):
            with whole:  # on AMD's processors a partial store costs as much as the rest
                for data, new, kind in results:
                    lanes.store(new, data, x, kind)
            with part:
                for data, new, kind in results:
                    lanes.store(builder.select(fits, new, lanes.load(data, x, kind)), data, x, kind)
        return done

    floats, flags, index = types.float32[::1], types.uint8[::1], types.int64
    shift = floats, types.float32
    return types.uint8(floats, flags, index, index, *shift, *shift, index, floats, flags), build
