"""Gives a meshed wall its chambers, openings, sites, regions and fibres."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

import afframe
from afframe_meshes import layers
from afframe_meshes.imported import fitting
from afframe_meshes.imported.tissue import Tissue
from afframe_meshes.labels import REGIONS, Labels, conduction
from afframe_meshes.triangles import length, rims, triple, unit, vertex_normals, without_unused
from afframe_meshes.wall import SMALLEST_OPENING_MM, measure_opening

_POOR_FIT_MM = 6


def name_chambers(
    tissue: Tissue, stated: str | None, upright: bool, notes: list[str]
) -> tuple[afframe.Anatomy, fitting.Fit]:
    """All by rule, from the mean atria fitted to this tissue. The coordinates stay the file's."""
    points, holes, chambers = tissue.points, [], []
    for endocardium in tissue.endocardia:
        measured = [(rim, measure_opening("", points[rim])) for rim in rims(endocardium)]
        measured = [(rim, opening) for rim, opening in measured if opening.diameter_mm >= SMALLEST_OPENING_MM]
        holes.append([rim for rim, _ in measured])
        chambers.append(fitting.Chamber(fitting.even_sample(points, endocardium), [o for _, o in measured]))
    fit = fitting.best_fit(chambers, stated, upright)

    regions, sides = np.zeros((len(points), layers.LAYERS), dtype=np.int16), np.zeros((len(points), 2, 3))
    sites: dict[str, tuple[float, float, float]] = {}
    openings: dict[str, afframe.Opening] = {}
    for number, (name, endocardium) in enumerate(zip(fit.chambers, tissue.endocardia, strict=True)):
        nodes, triangles = without_unused(endocardium)
        unnamed = (f"{name}-opening-{count}" for count in range(1, len(holes[number]) + 1))
        names = [known or next(unnamed) for known in fit.names[number]]
        named = {known: np.searchsorted(nodes, rim) for known, rim in zip(names, holes[number], strict=True)}
        place = fitting.placing(fit, number, chambers[number])
        labels = Labels(name, points[nodes], triangles, named, place, fit.scale)
        regions[nodes], sides[nodes] = labels.regions, labels.fibres.transpose(1, 0, 2)
        sites |= {site: triple(points[nodes[vertex]]) for site, vertex in labels.sites.items()}
        openings |= {n: replace(o, chamber=name) for n, o in zip(names, chambers[number].openings, strict=True)}
        notes.append(f"Chamber {name}: " + (f"{len(names)} openings." if names else "closed, with no openings."))
    notes.append(
        f"Names and sites come from a fit to the mean atria, which misses by {fit.miss_mm:.1f} mm on average. "
        + ("That is too far to trust them: use positions." if fit.miss_mm > _POOR_FIT_MM else "Check them.")
    )
    layer = np.rint(tissue.depth * (layers.LAYERS - 1)).astype(int)
    fibres = layers.mean_direction(sides[tissue.footing, (tissue.depth > 0.5).astype(int)][tissue.tetrahedra])
    anatomy = _anatomy(tissue, fit.chambers, fibres, regions[tissue.footing, layer], REGIONS)
    return replace(anatomy, sites=sites, openings=openings, conduction=conduction()), fit


def name_patch(tissue: Tissue, chamber: str) -> afframe.Anatomy:
    """A piece of wall has one region, one site, and fibres along its longest extent."""
    if len(tissue.endocardia) > 1:
        raise afframe.AfframeError("the file holds two separate surfaces that are not both chambers. Keep one.")
    nodes, triangles = without_unused(tissue.endocardia[0])
    inner = tissue.points[nodes]
    normals = np.zeros_like(tissue.points)
    normals[nodes] = vertex_normals(inner, triangles, smoothing=1)
    normals, longest = normals[tissue.footing[tissue.tetrahedra[:, 0]]], np.linalg.eigh(np.cov(inner.T))[1][:, -1]
    fibres = unit(longest - (normals @ longest)[:, None] * normals)
    anatomy = _anatomy(tissue, (chamber,), fibres, np.zeros(len(tissue.points), dtype=np.int16), (f"{chamber}-wall",))
    return replace(anatomy, sites={"centre": triple(inner[length(inner - inner.mean(axis=0)).argmin()])})


def _anatomy(
    tissue: Tissue, chambers: tuple[str, ...], fibres: np.ndarray, regions: np.ndarray, names: tuple[str, ...]
) -> afframe.Anatomy:
    inner, outer = (
        dict(sorted((name, triangles.astype(np.int32)) for name, triangles in zip(chambers, surfaces, strict=True)))
        for surfaces in (tissue.endocardia, tissue.epicardia)
    )
    tetrahedra = tissue.tetrahedra.astype(np.int32)
    return afframe.Anatomy(tissue.points, tetrahedra, fibres, tissue.depth, regions, names, inner, outer)


def with_labels(
    anatomy: afframe.Anatomy, footing: np.ndarray, labels: np.ndarray, names: Mapping[str, str]
) -> afframe.Anatomy:
    """Make the user's labels the regions. One that `names` leaves out is named after its chamber and number."""
    values, places = np.unique(labels, return_inverse=True)
    if strays := sorted(set(names) - {str(value) for value in values}):
        raise afframe.AfframeError(
            f"region_names: the file has no label {strays[0]!r}. Its labels are {', '.join(map(str, values))}."
        )
    chambers = list(anatomy.endocardium)
    shares = [np.bincount(places, np.isin(footing, surface)) for surface in anatomy.endocardium.values()]
    named = [
        names.get(str(value), f"{chambers[chamber]}-label-{value}")
        for value, chamber in zip(values, np.argmax(shares, axis=0), strict=True)
    ]
    distinct = tuple(dict.fromkeys(named))
    regions = np.array([distinct.index(name) for name in named], dtype=np.int16)[places]
    factors = {region: factor for region, factor in conduction().items() if region in distinct}
    return replace(anatomy, regions=regions, region_names=distinct, conduction=factors)
