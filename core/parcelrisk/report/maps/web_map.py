"""map.html: one file that opens with no network. Its data travels as compressed typed arrays."""

import base64
import io
import json
import zlib
from dataclasses import replace
from typing import Any
from uuid import uuid4

import folium
import numpy as np
import shapely
import xyzservices
from matplotlib.image import imsave

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError
from parcelrisk.report.map_data import MOST_SHAPES, Features, MapData, ShakingImage, rings_of, widened
from parcelrisk.report.maps.legends import Legend, legends_of, shaking_legend, shaking_pixels
from parcelrisk.report.pages import ASSETS, render
from parcelrisk.report.rounding import spoken
from parcelrisk.schema.tables import BUILDINGS
from parcelrisk.wording import quote

_MOST_CORNERS = 1_500_000
_STEPS_PER_M = 10
_ARRAYS = {
    "Uint8Array": "u1",
    "Uint16Array": "<u2",
    "Uint32Array": "<u4",
    "Int32Array": "<i4",
    "Float32Array": "<f4",
}
_NO_SHARE = 65535


class _OfflineMap(folium.Map):
    """folium would fetch Leaflet, Bootstrap and a font."""

    default_js = default_css = ()
    glyphicons_css = ""


def base_map(name: str) -> dict[str, Any]:
    """The tile URL, credit and deepest zoom of a base map, from a provider's name or a tile URL."""
    if name.startswith(("https://", "http://")) and "{z}" in name:
        return {"url": name, "credit": "", "zoom": 19}
    try:
        provider = xyzservices.providers.query_name(
            "OpenStreetMap Mapnik" if name.lower() in ("osm", "openstreetmap") else name
        )
        return {
            "url": provider.build_url(),
            "credit": provider.attribution,
            "zoom": provider.get("max_zoom", 19),
        }
    except ValueError:
        raise InputError(
            f"The base map {quote(name)} is unknown, or needs a key. Give OpenStreetMap, another name that "
            "xyzservices knows, or a tile URL with {z}, {x} and {y}.",
            code="setting_invalid",
        ) from None


def web_map(map_data: MapData, basemap: str | None) -> str:
    """The HTML of the interactive map. Only a `basemap` makes it reach the network."""
    origin = np.array(map_data.box[:2])
    data = {
        "origin": list(origin),
        "stepsPerMetre": _STEPS_PER_M,
        "box": widened(map_data.box, 0.03),
        "currency": map_data.summary["currency"] or "",
        "states": [[spoken(state), colour] for state, colour in map_data.display["themes"]["states"].items()],
        "notAssessed": map_data.display["themes"]["not_assessed"],
        "span": map_data.span,
        "force": map_data.force.capitalize(),
        "hasStrays": bool(map_data.in_no_parcel.any()),
        "main": map_data.main.table,
        "layers": [
            _layer(map_data, _simplified(features, map_data), origin) for features in map_data.layers.values()
        ],
        "shaking": [_shaking(image) for image in map_data.shaking],
        "base": base_map(basemap) if basemap else basemap,
    }
    leaflet = _OfflineMap(tiles=None, control_scale=True, zoomSnap=0.25, maxZoom=21)
    # folium reads whatever it is given as a template, so our parts go in once it is done.
    head, body, script = (uuid4().hex for _ in range(3))
    page = leaflet.get_root()
    page.header.add_child(folium.Element(head))
    page.html.add_child(folium.Element(body))
    leaflet.add_child(_Script(script))
    parts = {
        head: render(
            "map-head.html",
            map_data=map_data,
            online=bool(basemap),
            leaflet=_asset("leaflet/leaflet.js"),
            leaflet_style=_asset("leaflet/leaflet.css"),
            style=_asset("map.css"),
        ),
        script: f"{_asset('features.js')}{_asset('map.js')}start({leaflet.get_name()});",
        body: render("map-body.html", map_data=map_data, data=data),
    }
    text = str(page.render())
    for marker, part in parts.items():
        text = text.replace(marker, part, 1)
    return text


class _Script(folium.MacroElement):
    def __init__(self, text: str) -> None:
        super().__init__()
        self._template = folium.template.Template(f"{{% macro script(this, kwargs) %}}{text}{{% endmacro %}}")


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def _simplified(features: Features, map_data: MapData) -> Features:
    """Empty areas far from any building are left off the map."""
    shapes = features.shapes.copy()
    notes = list(features.notes)
    x = features.x.copy()
    if features.table != BUILDINGS:
        far = (features.figures["buildings"] == 0) & ~shapely.intersects(
            shapes, shapely.box(*widened(map_data.box, 0.25))
        )
        shapes[far], x[far] = None, np.nan
    count = (~shapely.is_missing(shapes)).sum()
    if count > MOST_SHAPES:
        shapes[:] = None
        notes.append(f"The {count:,} {features.title.lower()} are drawn as points.")
    elif shapely.get_num_coordinates(shapes).sum() > _MOST_CORNERS:
        tolerance = float(np.nanmedian(np.sqrt(shapely.area(shapes)))) / 50
        shapes = shapely.simplify(shapes, tolerance)
        notes.append(f"The outlines of the {features.title.lower()} are smoothed by up to {tolerance:.2g} m.")
    return replace(features, shapes=shapes, x=x, notes=tuple(notes))


def _layer(map_data: MapData, features: Features, origin: Floats) -> dict[str, object]:
    rows = np.flatnonzero(np.isfinite(features.x))
    rings = rings_of(features.shapes[rows])
    shares = features.shares[rows]

    def steps(xy: Floats) -> dict[str, str]:
        """Each from the one before, which compresses well."""
        return _packed(np.diff(np.round((xy - origin) * _STEPS_PER_M), axis=0, prepend=0), "Int32Array")

    return {
        "table": features.table,
        "title": features.title,
        "notes": features.notes,
        "ids": _packed(json.dumps(features.ids.take(rows).fill_null("").to_pylist()), "JSON"),
        "points": steps(np.column_stack([features.x[rows], features.y[rows]])),
        "corners": steps(rings.xy),
        "ringStarts": _packed(rings.starts, "Uint32Array"),
        "firstRings": _packed(np.searchsorted(rings.owners, np.arange(len(rows) + 1)), "Uint32Array"),
        "figures": {name: _packed(values[rows], "Float32Array") for name, values in features.figures.items()},
        "shares": _packed(np.where(np.isnan(shares), _NO_SHARE, np.round(shares * 10_000)), "Uint16Array"),
        "labels": {
            name: {"names": labels.names, "codes": _packed(labels.codes[rows], "Uint32Array")}
            for name, labels in features.labels.items()
        },
        "legends": [
            {"quantity": quantity, "codes": _packed(legend.codes[rows], "Uint8Array"), **_key(legend)}
            for quantity, legend in legends_of(map_data, features).items()
        ],
    }


def _shaking(image: ShakingImage) -> dict[str, object]:
    legend = shaking_legend(image)
    picture = io.BytesIO()
    imsave(picture, shaking_pixels(legend), format="png")
    return {
        "box": image.box,
        "picture": f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}",
        **_key(legend),
    }


def _key(legend: Legend) -> dict[str, object]:
    return {"title": legend.title, "labels": legend.labels, "colours": legend.colours}


def _packed(values: np.ndarray | str, kind: str) -> dict[str, str]:
    content = values.encode() if isinstance(values, str) else values.astype(_ARRAYS[kind]).tobytes()
    return {"packed": kind, "bytes": base64.b64encode(zlib.compress(content, 4)).decode()}
