// A Leaflet layer that draws typed arrays on canvas tiles. One object for each feature would not scale.
// Coordinates are Web Mercator metres.

const HALF_WORLD = Math.PI * 6378137;

function toLatLng(x, y) {
  return L.CRS.EPSG3857.unproject(L.point(x, y));
}

function toBounds([west, south, east, north]) {
  return L.latLngBounds(toLatLng(west, south), toLatLng(east, north));
}

function darker(colour) {
  return `rgb(${[1, 3, 5].map((at) => 0.7 * parseInt(colour.slice(at, at + 2), 16))})`;
}

class Shapes {
  constructor(layer, origin, stepsPerMetre) {
    const positions = (steps) => {
      const xy = new Float64Array(steps.length);
      const sums = [0, 0];
      steps.forEach((step, at) => (xy[at] = origin[at % 2] + (sums[at % 2] += step) / stepsPerMetre));
      return xy;
    };
    this.count = layer.ids.length;
    this.points = positions(layer.points);
    this.corners = positions(layer.corners);
    this.ringStarts = layer.ringStarts;
    this.firstRings = layer.firstRings;
    this.boxes = new Float64Array(4 * this.count);
    for (let row = 0; row < this.count; row++) {
      let west = this.points[2 * row], south = this.points[2 * row + 1], east = west, north = south;
      for (let at = this.ringStarts[this.firstRings[row]]; at < this.ringStarts[this.firstRings[row + 1]]; at++) {
        const x = this.corners[2 * at], y = this.corners[2 * at + 1];
        west = Math.min(west, x); east = Math.max(east, x); south = Math.min(south, y); north = Math.max(north, y);
      }
      this.boxes[4 * row] = west; this.boxes[4 * row + 1] = south;
      this.boxes[4 * row + 2] = east; this.boxes[4 * row + 3] = north;
    }
  }

  isPoint(row) {
    return this.firstRings[row] === this.firstRings[row + 1];
  }

  box(row) {
    return this.boxes.subarray(4 * row, 4 * row + 4);
  }

  extent(row) {
    const boxes = this.boxes, at = 4 * row;
    return Math.max(boxes[at + 2] - boxes[at], boxes[at + 3] - boxes[at + 1]);
  }

  within(west, south, east, north) {
    const rows = [], boxes = this.boxes;
    for (let row = 0, at = 0; row < this.count; row++, at += 4) {
      if (boxes[at] <= east && boxes[at + 2] >= west && boxes[at + 1] <= north && boxes[at + 3] >= south) rows.push(row);
    }
    return rows;
  }

  path(row, west, north, pixelsPerMetre) {
    const path = new Path2D();
    for (let ring = this.firstRings[row]; ring < this.firstRings[row + 1]; ring++) {
      for (let at = this.ringStarts[ring]; at < this.ringStarts[ring + 1]; at++) {
        const x = (this.corners[2 * at] - west) * pixelsPerMetre, y = (north - this.corners[2 * at + 1]) * pixelsPerMetre;
        if (at === this.ringStarts[ring]) path.moveTo(x, y); else path.lineTo(x, y);
      }
    }
    return path;
  }

  // The smallest polygon that holds the place or, within reach, the nearest point; of equals, the one on top.
  at(x, y, reach, codes) {
    const context = document.createElement("canvas").getContext("2d");
    const near = this.within(x - reach, y - reach, x + reach, y + reach);
    const distance = (row) => Math.hypot(this.points[2 * row] - x, this.points[2 * row + 1] - y);
    const holding = near.filter((row) => !this.isPoint(row) && context.isPointInPath(this.path(row, x, y, 1), 0, 0));
    if (holding.length) return holding.sort((one, other) => this.extent(one) - this.extent(other))[0];
    const found = near.filter((row) => distance(row) <= reach);
    return found.sort((one, other) => distance(one) - distance(other) || codes?.[other] - codes?.[one])[0] ?? -1;
  }
}

// With no legend, it draws outlines only.
const FeatureLayer = L.GridLayer.extend({
  initialize(shapes, options) {
    L.setOptions(this, { maxZoom: 21, noWrap: true, ...options });
    this.shapes = shapes;
  },

  paint(legend) {
    this.legend = legend;
    // Not redraw(), which in Leaflet 1.9 fails at a fractional zoom.
    const map = this._map;
    if (map) this.remove().addTo(map);
  },

  createTile({ x, y, z }) {
    const tile = document.createElement("canvas"), context = tile.getContext("2d");
    const span = (2 * HALF_WORLD) / 2 ** z, scale = 256 / span, margin = 8 / scale;
    const west = x * span - HALF_WORLD, north = HALF_WORLD - y * span, shapes = this.shapes;
    tile.width = tile.height = 256 * devicePixelRatio;
    context.scale(devicePixelRatio, devicePixelRatio);
    const rows = shapes.within(west - margin, north - span - margin, west + span + margin, north + margin);
    if (!this.legend) {
      context.strokeStyle = "#666";
      rows.forEach((row) => context.stroke(shapes.path(row, west, north, scale)));
      return tile;
    }
    const radius = Math.min(6, Math.max(shapes.count > 50000 ? 0.8 : shapes.count > 500 ? 1.8 : 4, 7 * scale));
    const { codes, colours } = this.legend, edges = colours.map(darker), byClass = colours.map(() => []), large = [];
    const size = (row) => (shapes.isPoint(row) ? 2 * radius : scale * shapes.extent(row));
    for (const row of rows) if (codes[row] < colours.length) (!shapes.isPoint(row) && size(row) >= 2 ? large : byClass[codes[row]]).push(row);
    // Polygons from large to small, so that none hides one inside it. Then dots, with the worst on top.
    large.sort((one, other) => shapes.extent(other) - shapes.extent(one));
    context.lineWidth = 0.5;
    let code;
    for (const row of large.concat(...byClass)) {
      if (code !== codes[row]) [context.fillStyle, context.strokeStyle] = [colours[(code = codes[row])], edges[code]];
      const left = (shapes.points[2 * row] - west) * scale, top = (north - shapes.points[2 * row + 1]) * scale;
      if (size(row) < 2) {
        context.fillRect(left - 0.8, top - 0.8, 1.6, 1.6);
        continue;
      }
      const path = shapes.path(row, west, north, scale);
      if (shapes.isPoint(row)) path.arc(left, top, radius, 0, 2 * Math.PI);
      context.fill(path);
      context.stroke(path);
    }
    return tile;
  },
});
