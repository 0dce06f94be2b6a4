import numpy as np

from afframe.fields import insulated_transfer, regularised_inverse
from tests.fields.spheres import ball, relative_error


def test_a_harmonic_field_is_recovered_and_the_weight_follows_the_noise():
    wall, balloon = ball(25, 300), ball(9, 64)
    rng = np.random.default_rng(0)
    mix = rng.standard_normal((2, 400))

    def field(points):
        """Degrees 1 and 2, with no current through the balloon."""
        x, y, z = points.T
        nearness = 9 / np.linalg.norm(points, axis=1)
        return np.column_stack([z / 25 * (1 + nearness**3 / 2), x * y / 300 * (1 + 2 * nearness**5 / 3)]) @ mix

    transfer, weights = insulated_transfer(wall, balloon), []
    for noise_mv, most_error in ((0.002, 0.07), (0.05, 0.3)):
        measured = field(balloon.points) + noise_mv * rng.standard_normal((64, 400))
        inverse, weight = regularised_inverse(transfer, measured, wall)
        assert relative_error(inverse @ measured, field(wall.points)) < most_error
        weights.append(weight)
    assert relative_error(np.linalg.pinv(transfer) @ measured, field(wall.points)) > 1
    assert weights[1] > 10 * weights[0]
