// The page's controls. Users' text is only ever set as text, and never as HTML.

const NO_SHARE = 65535;
const REASONS = {
  outside_hazard: "it is outside the hazard map",
  no_hazard: "the hazard map has no value here",
  unknown_class: "its type is not in the library",
};

function element(tag, text = "", ...children) {
  const made = document.createElement(tag);
  made.append(text, ...children);
  return made;
}

function swatch(colour, width = "") {
  const made = element("i");
  Object.assign(made.style, { background: colour, width });
  return made;
}

async function unpack(value) {
  if (value?.packed) {
    const text = atob(value.bytes), bytes = new Uint8Array(text.length);
    for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
    const content = new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
    return value.packed === "JSON" ? content.json() : new window[value.packed](await content.arrayBuffer());
  }
  if (value && typeof value === "object") for (const key of Object.keys(value)) value[key] = await unpack(value[key]);
  return value;
}

function rounded(value) {
  const [size, word] = [[1e9, " billion"], [1e6, " million"], [1, ""]].find(([size]) => value >= size) ?? [1, ""];
  return (value / size).toLocaleString("en-US", { maximumSignificantDigits: value < 1 ? 2 : 3 }) + word;
}

function percent(share) {
  return share < 0.001 ? "< 0.1%" : `${(100 * share).toFixed(share < 0.0995 ? 1 : 0)}%`;
}

function popupContent(data, layer, row) {
  const figure = (name) => layer.figures[name]?.[row], known = (name) => Number.isFinite(figure(name));
  const label = (name) => layer.labels[name]?.names[layer.labels[name].codes[row]];
  const count = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 2 });
  const lines = [];
  if (label("class")) lines.push(`Class: ${label("class")}`);
  if (layer.table !== "buildings" || figure("buildings") !== 1) lines.push(`Buildings: ${count(figure("buildings"))}`);
  if (known("value") && figure("buildings")) lines.push(`Value: ${rounded(figure("value"))} ${data.currency}`);
  if (known("aal") && known("aal_ratio")) {
    lines.push(`Average annual loss: ${rounded(figure("aal"))} ${data.currency} (${rounded(100 * figure("aal_ratio"))}%)`);
  } else if (known("loss") && known("loss_ratio")) {
    lines.push(`Expected loss: ${rounded(figure("loss"))} ${data.currency} (${percent(figure("loss_ratio"))})`);
  }
  if (known("loss_p95")) lines.push(`5% to 95% in one event: ${rounded(figure("loss_p05"))} to ${rounded(figure("loss_p95"))}`);
  if (figure("unacceptable_share")) lines.push(`Over an admissible risk: ${percent(figure("unacceptable_share"))} of buildings`);
  if (known("admissible_ratio")) lines.push(`Risk: ${rounded(figure("admissible_ratio"))} × the admissible${layer.table === "buildings" ? "" : ", on average"}`);
  if (known("bcr")) lines.push(`Retrofit benefit ÷ cost: ${rounded(figure("bcr"))}`);
  for (const side of ["First", "Second"]) if (known(side.toLowerCase())) lines.push(`${side} run: ${rounded(figure(side.toLowerCase()))}`);
  if (REASONS[label("status")]) lines.push(`Not assessed: ${REASONS[label("status")]}.`);
  else if (figure("assessed") < figure("buildings")) lines.push(`Not assessed: ${count(figure("buildings") - figure("assessed"))}`);
  const content = element("div", "", element("h2", `${layer.title.replace(/s\b/, "")} ${layer.ids[row]}`));
  content.append(...lines.map((line) => element("p", line)));
  const shares = layer.shares.subarray(row * data.states.length, (row + 1) * data.states.length);
  if (shares.length && shares[0] !== NO_SHARE) {
    const rows = data.states.map(([name, colour], state) => {
      const bar = swatch(colour, `${shares[state] / 100}px`);
      return element("tr", "", element("td", name), element("td", percent(shares[state] / 1e4)), element("td", "", bar));
    });
    if (data.span) content.append(element("p", `Worst damage${data.span}:`));
    content.append(element("table", "", ...rows));
  }
  return content;
}

function showLegends(map, data) {
  const shown = new Map();
  for (const part of [...data.layers, ...data.shaking].filter((part) => map.hasLayer(part.drawn))) {
    const legend = part.drawn.legend ?? (part.picture && part);
    // Layers with the same scale share a legend: the longest, which has "No buildings" too.
    const scale = legend && legend.title + legend.labels[0];
    if (!legend || shown.get(scale)?.legend.labels.length >= legend.labels.length) continue;
    shown.set(scale, { legend, title: ["loss", "aal", "change"].includes(legend.quantity) ? `${legend.title}: ${part.title.toLowerCase()}` : legend.title });
  }
  document.getElementById("legend").replaceChildren(
    ...[...shown.values()].flatMap(({ legend, title }) => [
      element("h2", title),
      ...legend.labels.map((label, code) => element("div", "", swatch(legend.colours[code]), label)),
    ]),
  );
}

function findMatches(layers, text) {
  const wanted = text.trim().toLowerCase(), exact = [], partial = [];
  for (const layer of wanted ? layers : []) {
    layer.ids.forEach((id, row) => {
      const key = id.toLowerCase(), list = key === wanted ? exact : key.includes(wanted) ? partial : null;
      if (list && list.length < 8) list.push([layer, row]);
    });
  }
  return exact.length ? exact : partial;
}

async function start(map) {
  if (!window.DecompressionStream) {
    document.getElementById("legend").textContent = "This map needs a browser from 2023 or later.";
    return;
  }
  const data = await unpack(JSON.parse(document.getElementById("data").textContent));
  const control = L.control.layers(null, null, { collapsed: false }).addTo(map);
  // Leaflet takes a layer's name as HTML.
  const offer = (layer, name) => control.addOverlay(layer, element("span", name).outerHTML);
  map.fitBounds(toBounds(data.box), { animate: false });
  map.createPane("shaking").style.zIndex = 190;
  map.createPane("base").style.zIndex = 180;

  data.layers.forEach((layer, position) => {
    layer.shapes = new Shapes(layer, data.origin, data.stepsPerMetre);
    layer.drawn = new FeatureLayer(layer.shapes, { zIndex: 50 - position, className: `drawn-${position}` });
    offer(layer.drawn, layer.title);
  });
  const zones = data.layers.find((layer) => layer.table === "zones");
  if (zones) offer(new FeatureLayer(zones.shapes, { zIndex: 60 }).addTo(map), "Zone boundaries");
  const [buildings] = data.layers, { names, codes } = buildings.labels.status;
  // An area's colour would hide that some of its buildings are left out.
  if (data.layers.length > 1 && codes.some((code) => names[code] !== "ok")) {
    const marks = new FeatureLayer(buildings.shapes, { zIndex: 55 });
    marks.paint({ colours: [data.notAssessed], codes: codes.map((code) => names[code] === "ok") });
    offer(marks.addTo(map), "Buildings not assessed");
  }
  for (const image of data.shaking) {
    image.drawn = L.imageOverlay(image.picture, toBounds(image.box), { pane: "shaking", opacity: 0.85 });
    offer(image.drawn, `${data.force}: ${image.title}`);
  }
  if (data.base) {
    const attribution = element("span", data.base.credit).outerHTML;
    offer(L.tileLayer(data.base.url, { pane: "base", attribution, maxNativeZoom: data.base.zoom, maxZoom: 21 }).addTo(map), "Base map");
  }

  const main = data.layers.find((layer) => layer.table === data.main), select = document.getElementById("quantity");
  select.append(...main.legends.map((legend) => new Option(legend.title, legend.quantity)));
  select.onchange = () => {
    for (const layer of data.layers) layer.drawn.paint(layer.legends.find((legend) => legend.quantity === select.value));
    showLegends(map, data);
  };
  map.on("overlayadd overlayremove", () => showLegends(map, data));
  select.onchange();
  main.drawn.addTo(map);
  // Buildings in no parcel would otherwise not show.
  if (data.hasStrays) buildings.drawn.addTo(map);

  const notes = data.layers.flatMap((layer) => layer.notes);
  Object.assign(document.getElementById("simplified"), { textContent: `Simplified. ${notes.join(" ")}`, hidden: !notes.length });

  const open = (layer, row) => {
    const place = toLatLng(layer.shapes.points[2 * row], layer.shapes.points[2 * row + 1]);
    L.popup({ minWidth: 230 }).setLatLng(place).setContent(popupContent(data, layer, row)).openOn(map);
  };
  map.on("click", ({ latlng }) => {
    const { x, y } = L.CRS.EPSG3857.project(latlng), reach = (6 * 2 * HALF_WORLD) / (256 * 2 ** map.getZoom());
    for (const layer of data.layers.filter((layer) => map.hasLayer(layer.drawn))) {
      const row = layer.shapes.at(x, y, reach, layer.drawn.legend?.codes);
      if (row >= 0) return open(layer, row);
    }
  });
  const goTo = (layer, row) => {
    layer.drawn.addTo(map);
    map.fitBounds(toBounds(layer.shapes.box(row)).pad(0.3), { maxZoom: 18, animate: false });
    open(layer, row);
  };
  document.getElementById("search").onsubmit = (event) => {
    event.preventDefault();
    const matches = findMatches(data.layers, document.getElementById("wanted").value);
    const buttons = matches.map(([layer, row]) =>
      Object.assign(element("button", `${layer.title}: ${layer.ids[row]}`), { type: "button", onclick: () => goTo(layer, row) }),
    );
    document.getElementById("matches").replaceChildren(...(matches.length > 1 ? buttons : matches.length ? [] : ["Nothing on the map has that id."]));
    if (matches.length) goTo(...matches[0]);
  };
  window.parcelrisk = { map };
}
