// Draws the layers that _layers.py describes on a Leaflet map, with their legend and tooltips.
// Users' text reaches the page through textContent alone, so it is never read as HTML.
var networkViewer = (function () {
  "use strict";

  const MISSING_COLOUR = "#b3b3b3";
  const MARGIN = 0.25; // of the view, drawn beyond each side so that a short drag shows no blank
  const HOVER_REACH = 5; // pixels
  const SHAPES_IN_A_PATH = 200; // browsers are slow to stroke very long paths
  const SMALLEST_OUTLINED = 5; // the outlines of many small dots would darken their colours
  const viewers = new WeakMap();

  function element(tag, className, parent, text) {
    const made = L.DomUtil.create(tag, className, parent);
    if (text !== undefined) made.textContent = text;
    return made;
  }

  // ---- Geometry

  // Python gives x before y, and Leaflet takes latitude first.
  const latLng = ([x, y]) => L.latLng(y, x);

  // Pixels at zoom 0, as x, y, x, y, ...
  function decodePlaces(map, drawing, steps) {
    const places = new Float64Array(steps.length);
    let x = 0, y = 0;
    for (let i = 0; i < steps.length; i += 2) {
      x += steps[i];
      y += steps[i + 1];
      const point = map.project(latLng([drawing.low[0] + x * drawing.step, drawing.low[1] + y * drawing.step]), 0);
      places[i] = point.x;
      places[i + 1] = point.y;
    }
    return places;
  }

  function prepare(map, drawing, layer) {
    let edge = 0;
    layer.edges = layer.edges.map((step) => (edge += step));
    layer.places = decodePlaces(map, drawing, layer.xy);
    layer.pixels = new Float64Array(layer.places.length);
    layer.inView = [];
    layer.stride = layer.kind === "lines" ? 4 : 2;
    layer.paint = layer.paints[0];
    layer.drawing = drawing;
    const [start, end] = drawing.ruler.ends.map((each) => map.project(latLng(each), 0));
    layer.unit = start.distanceTo(end) / drawing.ruler.length;
    layer.turn = Math.atan2(start.y - end.y, end.x - start.x); // of the network's x axis from east
  }

  // Lines that run closer than their width move apart until they just touch, and their dots with them.
  function separate(layer, zoomScale) {
    const [rows, angles, leftGaps, rightGaps] = layer.crowded;
    const width = layer.kind === "lines" ? layer.size : layer.drawing.lineWidth;
    const push = (gap) => (gap < 0 ? 0 : Math.max(1 - (gap * layer.unit * zoomScale) / width, 0));
    rows.forEach((row, i) => {
      const leftwards = ((push(rightGaps[i]) - push(leftGaps[i])) * layer.size) / 2;
      for (let at = row * layer.stride; at < (row + 1) * layer.stride; at += 2) {
        layer.pixels[at] -= leftwards * Math.sin(angles[i] + layer.turn);
        layer.pixels[at + 1] -= leftwards * Math.cos(angles[i] + layer.turn);
      }
    });
  }

  // Sets the layer's pixels on the canvas, and lists the shapes that are on it.
  function place(layer, zoomScale, corner, size) {
    const { places, pixels, stride } = layer;
    for (let i = 0; i < places.length; i += 2) {
      pixels[i] = places[i] * zoomScale - corner.x;
      pixels[i + 1] = places[i + 1] * zoomScale - corner.y;
    }
    separate(layer, zoomScale);
    layer.inView = [];
    for (let first = 0; first < pixels.length; first += stride) {
      const last = first + stride - 2;
      const misses = (axis, end) =>
        Math.max(pixels[first + axis], pixels[last + axis]) < 0 || Math.min(pixels[first + axis], pixels[last + axis]) > end;
      if (!misses(0, size.x) && !misses(1, size.y)) layer.inView.push(first / stride);
    }
  }

  function distanceTo(layer, row, point) {
    const first = row * layer.stride, last = first + layer.stride - 2, pixels = layer.pixels;
    const x = point.x - pixels[first], y = point.y - pixels[first + 1];
    const dx = pixels[last] - pixels[first], dy = pixels[last + 1] - pixels[first + 1];
    const along = Math.min(Math.max((x * dx + y * dy) / (dx * dx + dy * dy) || 0, 0), 1);
    return Math.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2);
  }

  // The nearest shape of the topmost layer that has one under the pointer.
  function shapeAt(layers, point) {
    for (const layer of [...layers].reverse()) {
      let nearest = null, least = layer.size / 2 + (layer.kind === "lines" ? HOVER_REACH : 1);
      for (const row of layer.inView) {
        const distance = distanceTo(layer, row, point);
        if (distance <= least) [nearest, least] = [row, distance];
      }
      if (nearest !== null) return { layer, row: nearest };
    }
    return null;
  }

  // ---- Painting

  const codeOf = (paint, row) => (paint.codes ? paint.codes[row] : 0);
  const colourOf = (paint, code) => (code < 0 ? MISSING_COLOUR : paint.palette[code]);

  // In their own order: sorted by colour, the highest values would cover all the others on a dense map.
  function paintLines(context, layer) {
    const { paint, pixels } = layer;
    context.lineWidth = layer.size;
    context.lineCap = context.lineJoin = "round";
    context.beginPath();
    let code, count, x, y;
    for (const row of layer.inView) {
      if (codeOf(paint, row) !== code || ++count === SHAPES_IN_A_PATH) {
        context.stroke();
        context.beginPath();
        [code, count, x] = [codeOf(paint, row), 0, undefined];
        context.strokeStyle = colourOf(paint, code);
      }
      const at = 4 * row;
      if (pixels[at] !== x || pixels[at + 1] !== y) context.moveTo(pixels[at], pixels[at + 1]);
      [x, y] = [pixels[at + 2], pixels[at + 3]];
      context.lineTo(x, y);
    }
    context.stroke();
  }

  // The corners of matplotlib's markers. The others are round.
  const CORNERS = {
    s: [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
    D: [[0, -1.2], [1.2, 0], [0, 1.2], [-1.2, 0]],
    "^": [[0, -1.2], [1.1, 0.9], [-1.1, 0.9]],
  };

  function paintDot(context, layer, colour, x, y) {
    const radius = layer.size / (layer.marker === "." ? 4 : 2), corners = CORNERS[layer.marker];
    context.beginPath();
    if (corners) corners.forEach(([right, down]) => context.lineTo(x + right * radius, y + down * radius));
    else context.arc(x, y, radius, 0, 2 * Math.PI);
    context.closePath();
    context.fillStyle = colour;
    context.fill();
    if (layer.size < SMALLEST_OUTLINED) return;
    context.lineWidth = Math.min(layer.size / 10, 1);
    context.strokeStyle = "#222";
    context.stroke();
  }

  function paintDots(context, layer) {
    const { paint, pixels } = layer;
    // Of the dots on one pixel only the last would show. One with a value goes over one without.
    const onPixel = new Map();
    for (const row of layer.inView) {
      const pixel = Math.round(pixels[2 * row]) * 65536 + Math.round(pixels[2 * row + 1]);
      if (codeOf(paint, row) >= 0 || !onPixel.has(pixel)) onPixel.set(pixel, row);
    }
    layer.inView = [...onPixel.values()];
    for (const row of layer.inView) {
      paintDot(context, layer, colourOf(paint, codeOf(paint, row)), pixels[2 * row], pixels[2 * row + 1]);
    }
  }

  // ---- Legend

  function swatch(parent, layer, colour) {
    const canvas = element("canvas", "network-swatch", parent);
    canvas.width = canvas.height = 32;
    const context = canvas.getContext("2d");
    context.scale(2, 2);
    context.fillStyle = colour;
    if (layer.kind === "lines") context.fillRect(0, 6, 16, 4);
    else paintDot(context, { marker: layer.marker, size: 11 }, colour, 8, 8);
  }

  function key(parent, layer, colour, text) {
    const row = element("div", "network-key", parent);
    swatch(row, layer, colour);
    element("span", "", row, text);
  }

  function colourBar(parent, paint) {
    const scale = element("div", "network-scale", parent);
    element("div", "network-bar", scale).style.background = `linear-gradient(to top, ${paint.palette.join()})`;
    // The ticks are placed by hand, so they would not widen the legend themselves.
    scale.style.minWidth = `calc(24px + ${Math.max(...paint.ticks.map(([, text]) => text.length))}ch)`;
    for (const [position, text] of paint.ticks) {
      element("span", "network-tick", scale, text).style.bottom = `${100 * position}%`;
    }
    if (paint.log) element("div", "network-note", parent, "log scale");
    if (paint.beyond) element("div", "network-note", parent, paint.beyond);
  }

  function explain(parent, layer, paint, below) {
    parent.replaceChildren();
    if (layer.sharesScale && below.paint === below.paints[0]) element("div", "network-note", parent, "on the same scale");
    else if (paint.ticks && paint.ticks.length) colourBar(parent, paint);
    (paint.keys || []).forEach((text, code) => key(parent, layer, paint.palette[code], text));
    if (paint.codes && paint.codes.includes(-1)) key(parent, layer, MISSING_COLOUR, "missing");
  }

  // A box to tick for each paint. A layer shows one of its paints, or none.
  function addToLegend(viewer, layer, below) {
    const section = element("div", "network-layer", viewer.legend);
    for (const paint of layer.paints) {
      const label = element("label", "", section), box = element("input", "", label);
      box.type = "checkbox";
      if (!paint.codes) swatch(label, layer, paint.palette[0]);
      element("span", "", label, paint.label);
      const explanation = element("div", "", section);
      box.addEventListener("change", () => {
        layer.paint = box.checked ? paint : null;
        viewer.updates.forEach((update) => update());
        redraw(viewer);
      });
      const update = () => {
        box.checked = layer.paint === paint;
        explanation.hidden = !box.checked;
        explain(explanation, layer, paint, below);
      };
      viewer.updates.push(update);
      update();
    }
  }

  // ---- Tooltips

  function addRows(table, { columns, more }, row) {
    for (const column of columns) {
      const line = element("tr", "", table), code = column.codes[row];
      element("th", "", line, column.name);
      element("td", "", line, code < 0 ? "missing" : column.texts[code]);
    }
    if (more) element("th", "", element("tr", "", table), `and ${more} more`);
  }

  function showTooltip(viewer, event) {
    const { map, tooltip } = viewer;
    const isOnControl = event.originalEvent.target.closest(".leaflet-control");
    const found = !isOnControl && shapeAt(shown(viewer), event.layerPoint.subtract(viewer.corner));
    tooltip.hidden = !found;
    if (!found) return;
    const { layer, row } = found, edge = layer.edges[row];
    tooltip.replaceChildren();
    const table = element("table", "", tooltip);
    addRows(table, layer.table, row);
    addRows(table, layer.drawing.attributes, edge);
    const isTaken = [...layer.table.columns, ...layer.drawing.attributes.columns].some((each) => each.name === "edge");
    addRows(table, { columns: [{ name: isTaken ? "edge number" : "edge", codes: [0], texts: [edge + layer.drawing.firstIndex] }] }, 0);
    // Beside the pointer, on the side that has room.
    const { x, y } = event.containerPoint, size = map.getSize();
    const left = x + 14 + tooltip.offsetWidth < size.x ? x + 14 : x - 14 - tooltip.offsetWidth;
    tooltip.style.left = `${Math.max(left, 0)}px`;
    tooltip.style.top = `${Math.max(Math.min(y + 14, size.y - tooltip.offsetHeight), 0)}px`;
  }

  // ---- The map

  // From the bottom up: the grey networks, then lines, then dots, each in the order that they were added.
  function shown(viewer) {
    const height = (layer) => (layer.background ? 0 : layer.kind === "lines" ? 1 : 2);
    return viewer.layers.filter((layer) => layer.paint).sort((one, other) => height(one) - height(other));
  }

  function redraw(viewer) {
    const { map, canvas } = viewer;
    const margin = map.getSize().multiplyBy(MARGIN).round();
    const bounds = L.latLngBounds(
      map.containerPointToLatLng(margin.multiplyBy(-1)),
      map.containerPointToLatLng(map.getSize().add(margin)),
    );
    viewer.overlay.setBounds(bounds);
    viewer.corner = map.latLngToLayerPoint(bounds.getNorthWest());
    const size = map.latLngToLayerPoint(bounds.getSouthEast()).subtract(viewer.corner);
    const sharpness = window.devicePixelRatio || 1, context = canvas.getContext("2d");
    canvas.width = size.x * sharpness;
    canvas.height = size.y * sharpness;
    context.scale(sharpness, sharpness);
    for (const layer of shown(viewer)) {
      place(layer, map.getZoomScale(map.getZoom(), 0), viewer.corner.add(map.getPixelOrigin()), size);
      (layer.kind === "lines" ? paintLines : paintDots)(context, layer);
    }
  }

  // A map in a hidden tab has no size yet, and so is fitted when it gets one.
  function fit(viewer) {
    const size = viewer.map.getSize();
    if (!viewer.wantsFit || size.x < 60 || size.y < 60) return;
    viewer.wantsFit = false;
    const beside = viewer.legend.offsetWidth < size.x / 2 ? viewer.legend.offsetWidth + 10 : 0;
    viewer.map.fitBounds(viewer.bounds, { paddingTopLeft: [15, 15], paddingBottomRight: [15 + beside, 15], animate: false });
  }

  // Once, after all the drawings of the page are in.
  function refresh(viewer) {
    clearTimeout(viewer.timer);
    viewer.timer = setTimeout(() => {
      fit(viewer);
      clearTimeout(viewer.timer);
      redraw(viewer);
    });
  }

  function newViewer(map) {
    const canvas = element("canvas", "network-canvas"), legend = element("details", "network-legend");
    const tooltip = element("div", "network-tooltip", map.getContainer());
    const viewer = { map, canvas, legend, tooltip, layers: [], updates: [], bounds: L.latLngBounds([]), corner: [0, 0] };
    map.getContainer().classList.add("network-map");
    tooltip.hidden = true;
    // Leaflet moves and stretches any element as an overlay, which serves until the canvas is drawn again.
    viewer.overlay = L.svgOverlay(canvas, map.getBounds()).addTo(map);

    legend.open = true;
    element("summary", "", legend, "Layers");
    L.DomEvent.disableClickPropagation(legend).disableScrollPropagation(legend);
    Object.assign(L.control({ position: "topright" }), { onAdd: () => legend }).addTo(map);

    map.on("moveend resize", () => refresh(viewer));
    map.on("mouseout movestart", () => (tooltip.hidden = true));
    map.on("mousemove click", (event) => showTooltip(viewer, event));
    return viewer;
  }

  function draw(map, wantsFit, drawing) {
    if (!viewers.has(map)) viewers.set(map, newViewer(map));
    const viewer = viewers.get(map);
    drawing.layers.forEach((layer, index) => {
      prepare(map, drawing, layer);
      viewer.layers.push(layer);
      if (!layer.background) addToLegend(viewer, layer, drawing.layers[index - 1]);
    });
    viewer.bounds.extend(latLng(drawing.low)).extend(latLng(drawing.high));
    viewer.wantsFit = wantsFit;
    refresh(viewer);
  }

  return { draw };
})();
