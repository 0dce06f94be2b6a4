"""Anatomies of known shape, and a way to record given currents without the solver."""

import numpy as np

import afframe
from afframe_plugins.sources._geometry import sphere

QUIET = {"ventricles": False, "noise_mv": 0, "mains_mv": 0, "wander_mv": 0}
OPEN_BAND = {"high_pass_hz": 0, "low_pass_hz": 5000}


def shell(radius_mm=26.0, chamber="la", torso_mm=None, vertices=6000, rim=0.85):
    """A spherical chamber with a 2 mm wall and one opening, at the top. Only its faces are meaningful."""
    ball = sphere(vertices)
    wall = ball.triangles[ball.points[ball.triangles][..., 2].max(axis=1) < rim]
    used, wall = np.unique(wall, return_inverse=True)
    skin = sphere(500)
    return afframe.Anatomy(
        points=np.vstack([radius_mm * ball.points[used], (radius_mm + 2) * ball.points[used]]),
        tetrahedra=np.column_stack([wall, wall[:, 0] + len(used)]),
        fibres=np.tile([1.0, 0, 0], (len(wall), 1)),
        depth=np.repeat([0.0, 1.0], len(used)),
        regions=np.zeros(2 * len(used), dtype=int),
        region_names=(f"{chamber}-wall",),
        endocardium={chamber: wall},
        epicardium={chamber: wall + len(used)},
        surroundings={"torso": afframe.Surface(torso_mm * skin.points, skin.triangles)} if torso_mm else {},
    )


def record(source, anatomy, poles=None, currents=None, *, seconds=1.0, cycle_ms=160, seed=0, case_seed=0):
    """`currents` is (poles, samples) in µA at 2 kHz; by default the atria are silent."""
    if poles is None:
        poles, currents = anatomy.points[:1], np.zeros((1, int(2000 * seconds)))
    placement = source.place(anatomy, np.random.default_rng(0))
    arrivals_ms = np.arange(-900, currents.shape[1] / 2, cycle_ms)
    sensed = afframe.Sensed(anatomy, placement.transfer(poles) @ currents, 2000.0, arrivals_ms, case_seed)
    return source.record(placement, sensed, np.random.default_rng(seed))


def signal_of(recording, channel):
    return recording.select(channel).signals[0].astype(float)


def own(recording):
    """The device's channels, without the ECG."""
    return recording.select(recording.of_kind("unipolar", "bipolar", "virtual", "body"))
