"""Where regions lie on a map, and the marks that stand for them."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from epiweave.errors import InputError
from epiweave.views.charts.chart import Spec
from epiweave.views.charts.outlines import GRID, flattened, outlines
from epiweave.views.charts.theme import INK
from epiweave.views.charts.thinning import rounded

MOST_NAMED = 10


@dataclass(frozen=True)
class Basemap:
    """The regions that can be placed, as columns of the chart's data, and the size of their extent."""

    regions: list[str]
    columns: Spec
    east: float
    north: float

    @property
    def filled(self) -> bool:
        return "rings" in self.columns

    @property
    def zoom(self) -> str:
        """Pixels to a unit, as an expression, so that the map keeps its shape at any width."""
        return f"min(child_width / {self.east}, child_height / {self.north})"

    def across(self, east: str) -> str:
        return f"child_width / 2 + ({east} - {self.east / 2}) * {self.zoom}"

    def down(self, north: str) -> str:
        return f"child_height / 2 - ({north} - {self.north / 2}) * {self.zoom}"


def can_be_mapped(places: xr.Dataset) -> bool:
    return "shapes" in places.attrs or ("latitude" in places and bool(np.isfinite(places["latitude"]).any()))


def basemap_of(places: xr.Dataset, regions: list[str]) -> Basemap:
    """Shapes where there are any, or else points. `places` is as in a `Record`."""
    basemap = _shapes(places, regions) or _points(places, regions)
    if basemap is None:
        raise InputError("none of these regions has a shape or coordinates.")
    return basemap


def layers(basemap: Basemap, colour: Spec, tips: list[Spec]) -> list[Spec]:
    marks = _filled(basemap) if basemap.filled else _circles(basemap)
    marks["encoding"] |= {"color": colour, "tooltip": tips}
    return [marks] if basemap.filled or len(basemap.regions) > MOST_NAMED else [marks, _names(basemap)]


def labelled(basemap: Basemap, test: str) -> list[Spec]:
    """Layers that outline the regions for which the Vega expression `test` holds, and name those that are `named`."""
    marks = _filled(basemap) if basemap.filled else _circles(basemap)
    marks["mark"] |= {"filled": False, "stroke": INK, "strokeWidth": 1.8}
    if not basemap.filled:
        marks["mark"]["type"] = "point"
    marks["transform"] = [{"filter": test}, *marks.get("transform", [])]
    place = {"x": {"expr": basemap.across("datum.east")}, "y": {"expr": basemap.down("datum.north")}}
    text: Spec = {"type": "text", "limit": 110, "fontWeight": "bold", **place}
    text |= {} if basemap.filled else {"dy": {"expr": f"sqrt({_area(basemap)}) / 2 + 8"}}
    halo: Spec = {"stroke": "white", "strokeWidth": 3, "strokeJoin": "round", "opacity": 0.85}
    # `turn` keeps the filters apart: Vega-Lite may never finish merging two equal ones inside a facet.
    names = [
        {
            "transform": [{"filter": f"({test}) && datum.named && {turn}"}],
            "mark": text | look,
            "encoding": {"text": {"field": "region"}},
        }
        for turn, look in enumerate((halo, {"color": INK}), start=1)
    ]
    return [marks, *names]


def middles(basemap: Basemap) -> Spec:
    """The columns `east` and `north`: for a shape, the middle of its longest ring."""
    if not basemap.filled:
        return {}
    rings = [np.array(max(found, key=len)) for found in basemap.columns["rings"]]
    east, north = np.array([(ring.min(axis=0) + ring.max(axis=0)) / 2 for ring in rings]).T.tolist()
    return {"east": east, "north": north}


def _shapes(places: xr.Dataset, regions: list[str]) -> Basemap | None:
    shapes = places.attrs.get("shapes")
    if not (rings := outlines(shapes, set(regions)) if shapes else {}):
        return None
    east, north = np.max([point for found in rings.values() for ring in found for point in ring], axis=0)
    return Basemap(list(rings), {"rings": list(rings.values())}, float(east), float(north))


def _points(places: xr.Dataset, regions: list[str]) -> Basemap | None:
    if "latitude" not in places:
        return None
    points = np.column_stack([places["longitude"].values, places["latitude"].values])
    population = places["population"].values
    names = places["region"].values.tolist()
    position = {name: index for index, name in enumerate(names)}
    at = np.array([position[region] for region in regions])
    at = at[np.isfinite(points[at]).all(axis=1)]
    if not len(at):
        return None
    # The largest first, so that they lie under the small.
    at = at[np.argsort(-population[at], kind="stable")]
    flat = flattened(points[at])
    extent = np.maximum(flat.max(axis=0), GRID / 4) + GRID / 5
    east, north = np.round(flat + (extent - flat.max(axis=0)) / 2).astype(int).T.tolist()
    columns = {
        "east": east,
        "north": north,
        "share": rounded(population[at] / (population[at].max() or 1), 2),
    }
    return Basemap([names[index] for index in at], columns, *extent.tolist())


def _filled(basemap: Basemap) -> Spec:
    projection = {
        "type": "identity",
        "reflectY": True,
        "scale": {"expr": basemap.zoom},
        "translate": {"expr": f"[{basemap.across('0')}, {basemap.down('0')}]"},
    }
    return {
        "transform": [{"calculate": "{type: 'Polygon', coordinates: datum.rings}", "as": "outline"}],
        "projection": projection,
        "mark": {
            "type": "geoshape",
            "stroke": "#8a929a",
            "strokeWidth": 0.4 if len(basemap.regions) < 500 else 0.1,
            "strokeJoin": "round",
        },
        "encoding": {"shape": {"field": "outline", "type": "geojson"}},
    }


def _circles(basemap: Basemap) -> Spec:
    mark = {
        "type": "circle",
        "stroke": "#6b747d",
        "strokeWidth": 0.6 if len(basemap.regions) < 500 else 0.15,
        "opacity": 0.9,
        "x": {"expr": basemap.across("datum.east")},
        "y": {"expr": basemap.down("datum.north")},
        "size": {"expr": _area(basemap)},
    }
    return {"mark": mark, "encoding": {}}


def _names(basemap: Basemap) -> Spec:
    place = {"x": {"expr": basemap.across("datum.east")}, "y": {"expr": basemap.down("datum.north")}}
    below = {"expr": f"sqrt({_area(basemap)}) / 2 + 8"}
    mark = {"type": "text", "color": INK, "limit": 90, "dy": below, **place}
    return {"mark": mark, "encoding": {"text": {"field": "region"}}}


def _area(basemap: Basemap) -> str:
    """Circles cover about a tenth of the map."""
    largest = min(
        0.12 * basemap.east * basemap.north / max(sum(basemap.columns["share"]), 1), (GRID / 10) ** 2
    )
    return f"max(datum.share * {largest} * pow({basemap.zoom}, 2), 5)"
