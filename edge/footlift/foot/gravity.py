"""The little geometry that the sensors' parsers and the alignment need, without numpy."""

import math

from footlift.foot.tilt import Vector


def scaled(vector: Vector, by: float) -> Vector:
    return vector[0] * by, vector[1] * by, vector[2] * by


def unit(vector: Vector) -> Vector:
    return scaled(vector, 1 / (math.hypot(*vector) or 1))


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def summed(vectors: list[Vector]) -> Vector:
    x, y, z = map(sum, zip(*vectors, strict=True))
    return x, y, z


def between(a: Vector, b: Vector, share: float) -> Vector:
    return a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share, a[2] + (b[2] - a[2]) * share


def apart_deg(a: Vector, b: Vector) -> float:
    """The angle between two vectors of length 1."""
    return math.degrees(2 * math.asin(min(math.dist(a, b) / 2, 1)))


def after_turn(up: Vector, turn_deg: Vector) -> Vector:
    """Where `up` lies once the sensor has turned about its own axes."""
    angle = math.radians(math.hypot(*turn_deg))
    (x, y, z), (i, j, k) = up, unit(turn_deg)
    cos, sin = math.cos(angle), math.sin(angle)
    along = (x * i + y * j + z * k) * (1 - cos)
    return (
        x * cos + (y * k - z * j) * sin + i * along,
        y * cos + (z * i - x * k) * sin + j * along,
        z * cos + (x * j - y * i) * sin + k * along,
    )


def up_of_quaternion(w: float, x: float, y: float, z: float) -> Vector:
    return unit((2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z))
