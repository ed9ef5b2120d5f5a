"""3 × 3 matrices as tuples of rows, which stay in registers, and the calculus of their logarithm."""

from constitutive.compiled import inner
from constitutive.tensors import principal_axes
from meshes.mesh import Floats

Row = tuple[float, float, float]
Matrix = tuple[Row, Row, Row]
NOTHING: Row = (0.0, 0.0, 0.0)
IDENTITY: Matrix = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@inner
def load(a: Floats) -> Matrix:
    return (a[0, 0], a[0, 1], a[0, 2]), (a[1, 0], a[1, 1], a[1, 2]), (a[2, 0], a[2, 1], a[2, 2])


@inner
def store(a: Floats, m: Matrix) -> None:
    for i in range(3):
        a[i, 0], a[i, 1], a[i, 2] = m[i]


@inner
def symmetric(six: Floats) -> Matrix:
    return (six[0], six[3], six[4]), (six[3], six[1], six[5]), (six[4], six[5], six[2])


@inner
def store_six(six: Floats, m: Matrix, scale: float, shear_scale: float) -> None:
    six[0], six[1], six[2] = scale * m[0][0], scale * m[1][1], scale * m[2][2]
    six[3], six[4], six[5] = shear_scale * m[0][1], shear_scale * m[0][2], shear_scale * m[1][2]


@inner
def _blend(a: float, x: Row, b: float, y: Row) -> Row:
    return a * x[0] + b * y[0], a * x[1] + b * y[1], a * x[2] + b * y[2]


@inner
def _mix(x: Row, m: Matrix) -> Row:
    return _blend(1.0, _blend(x[0], m[0], x[1], m[1]), x[2], m[2])


@inner
def _each(x: Row, y: Row) -> Row:
    return x[0] * y[0], x[1] * y[1], x[2] * y[2]


@inner
def plus(a: Matrix, b: Matrix) -> Matrix:
    return _blend(1.0, a[0], 1.0, b[0]), _blend(1.0, a[1], 1.0, b[1]), _blend(1.0, a[2], 1.0, b[2])


@inner
def times(a: Matrix, b: Matrix) -> Matrix:
    return _mix(a[0], b), _mix(a[1], b), _mix(a[2], b)


@inner
def entrywise(a: Matrix, b: Matrix) -> Matrix:
    return _each(a[0], b[0]), _each(a[1], b[1]), _each(a[2], b[2])


@inner
def transposed(m: Matrix) -> Matrix:
    return (m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2])


@inner
def plus_transposed(m: Matrix) -> Matrix:
    return plus(m, transposed(m))


@inner
def turned(m: Matrix, axes: Matrix) -> Matrix:
    """The components of `m` along the rows of `axes`."""
    return times(times(axes, m), transposed(axes))


@inner
def determinant(m: Matrix) -> float:
    (a, b, c), (d, e, f), (g, h, i) = m
    return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)


@inner
def principal(m: Matrix) -> tuple[Row, Matrix]:
    """Eigenvalues, and eigenvectors as rows."""
    return principal_axes((m[0][0], m[1][1], m[2][2], m[0][1], m[0][2], m[1][2]))


@inner
def log_slope(a: float, b: float, log_a: float, log_b: float) -> float:
    """The divided difference (log a − log b) / (a − b), with its limit."""
    square = ((a - b) / (a + b)) ** 2
    if square > 1e-4:
        return (log_a - log_b) / (a - b)
    return 2.0 / (a + b) * (1.0 + square * (1 / 3 + square * (1 / 5 + square / 7)))


@inner
def log_bend(values: Floats, slopes: Floats, a: int, k: int, b: int) -> float:
    """The second divided difference of the logarithm at three of `values`, with its limit."""
    if abs(values[a] - values[k]) > abs(values[a] - values[b]):
        k, b = b, k
    if abs(values[k] - values[b]) > abs(values[a] - values[b]):
        a, k = k, a
    if abs(values[a] - values[b]) > 1e-5 * values[k]:
        return (slopes[a, k] - slopes[k, b]) / (values[a] - values[b])
    return -4.5 / (values[a] + values[k] + values[b]) ** 2
