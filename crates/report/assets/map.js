// Draws the frames of map.json. Names reach the page only as text nodes.
(() => {
  const byId = (id) => document.getElementById(id);
  const map = JSON.parse(byId("map-data").textContent);
  const colours = JSON.parse(byId("map-colours").textContent);
  const svg = byId("map").querySelector("svg");
  const slider = byId("time");
  const play = byId("play");
  const { names, frames } = map;
  const WIDTH = 1100;
  const MARGIN = 44;
  const MOST_HEIGHT = 620;
  const MOST_LABELLED = 60;
  const MOST_IN_RANGE = 20000;
  const MOST_WITH_RANGES_SHOWN = 200;
  const SATURATED = "#c00";
  const PATH = "#b9a3e3";
  const BOTTLENECK = "#5b2a86";
  const IN_RANGE = "#a9cbe0";
  // Beside a radio, a fixed link is a wire, and must stand out from the radio's hops.
  const fixedLink = map.range_m ? ["#e3c98a", 9] : ["#d5dade", 1];
  const numbers = new Map(names.map((name, number) => [name, number]));
  const doNodesMove = frames.slice(1).some((frame) => frame.positions.length > 0);

  frames.forEach((frame, at) => {
    for (const list of ["positions", "behaviours", "bad"]) {
      if (!frame[list].length) frame[list] = frames[at - 1][list];
    }
    frame.heights ??= frames[at - 1]?.heights;
    frame.seconds = frame.time_s - (at ? frames[at - 1].time_s : 0) || 1;
  });
  const most = (measure) => frames.reduce((best, frame) => Math.max(best, ...measure(frame)), 0);
  const extent = [0, 1].map((axis) => most((frame) => frame.positions.map((place) => place[axis])));
  const scale = Math.min((WIDTH - 2 * MARGIN) / (extent[0] || 1), MOST_HEIGHT / (extent[1] || 1));
  const bottom = extent[1] * scale + 2 * MARGIN;
  const place = ([x, y]) => [WIDTH / 2 + (x - extent[0] / 2) * scale, bottom - MARGIN - y * scale];
  const bitRate = (frame, bytes) => (8 * bytes) / frame.seconds;
  const peak = most((frame) => frame.loads.map(([, , bytes]) => bitRate(frame, bytes)));
  const radius = Math.max(3, Math.min(11, 70 / Math.sqrt(names.length)));
  const used = [...new Set(frames.flatMap((frame) => frame.behaviours))].sort((a, b) => a - b);

  const round = (value) => Number(value.toPrecision(3));
  const speed = (bits) => {
    const [unit, size] = [["G", 1e9], ["M", 1e6], ["k", 1e3]].find(([, size]) => bits >= size) ?? ["", 1];
    return `${round(bits / size)} ${unit}b/s`;
  };
  const length = (metres) => (metres < 1000 ? `${round(metres)} m` : `${round(metres / 1000)} km`);
  const cell = (text) => `"${(/^'*[=+\-@\t\r]/.test(text) && !/^[+-]\d+$/.test(text) ? "'" + text : text).replaceAll('"', '""')}"`;

  function add(parent, tag, attributes, text) {
    const element = parent.appendChild(document.createElementNS(svg.namespaceURI, tag));
    Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
    if (text !== undefined) element.textContent = text.replace(/\p{Cc}/gu, "\ufffd");
    return element;
  }

  const line = ([x1, y1], [x2, y2], stroke, width) =>
    add(svg, "line", { x1, y1, x2, y2, stroke, "stroke-width": width, "stroke-linecap": "round" });
  const load = (from, to, share) => line(from, to, "#39424acc", 0.6 + radius * 0.55 * Math.sqrt(share));

  // The shape tells the behaviour too, so that colour is not needed. The ring grows with the distrust.
  function node([x, y], size, behaviour, bad) {
    const group = add(svg, "g", { transform: `translate(${x.toFixed(1)} ${y.toFixed(1)}) scale(${size})` });
    const shapes = ["M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0", "M0-1.25L1.15.85H-1.15Z", "M-.88-.88H.88V.88H-.88Z", "M0-1.2L1.2 0L0 1.2L-1.2 0Z"];
    const paint = bad < 0 ? { fill: "#fff", stroke: "#aaa" } : { fill: colours[behaviour], stroke: "#fff" };
    add(group, "path", { d: shapes[Math.min(behaviour, 3)], "stroke-width": 0.16, ...paint });
    if (bad > 0) {
      const arc = { pathLength: 100, "stroke-dasharray": `${bad} 1000`, transform: "rotate(-90)" };
      add(group, "circle", { r: 1.7, fill: "none", stroke: "#c00", "stroke-width": 0.36, ...arc });
    }
    return group;
  }

  function legend() {
    const entries = used.map((behaviour) => [map.behaviours[behaviour], (at) => node(at, 7, behaviour, 0)]);
    if (map.has_watchdog) entries.push(["share who distrust it", (at) => node(at, 6, used[0], 75)]);
    if (frames.some((frame) => frame.bad.includes(-1))) entries.push(["off", (at) => node(at, 7, used[0], -1)]);
    if (peak) entries.push([`${speed(peak)}, the greatest load`, ([x, y]) => load([x - 8, y], [x + 8, y], 1)]);
    const sample = (colour, width) => ([x, y]) => line([x - 8, y], [x + 8, y], colour, width);
    if (frames.some((frame) => frame.saturated)) entries.push(["saturated", sample(SATURATED, 4)]);
    if (map.range_m && map.links.length > 0) entries.push(["wire", sample(...fixedLink)]);
    if (chosenFlow()) {
      entries.push([doNodesMove ? "the flow's links that are in use now" : "the flow's path", sample(PATH, 9)]);
      entries.push(["its bottleneck", sample(BOTTLENECK, 9)]);
    }
    if (byId("in-range").checked) entries.push([`within ${length(map.range_m)}`, sample(IN_RANGE, 1)]);
    let x = MARGIN;
    let y = bottom + 14;
    for (const [label, mark] of entries) {
      const width = 46 + 7 * label.length;
      if (x + width > WIDTH) [x, y] = [MARGIN, y + 24];
      mark([x, y]);
      add(svg, "text", { x: x + 16, y: y + 4 }, label);
      x += width;
    }
    if (map.metres_per_unit > 1e-6) {
      if (x > WIDTH - 320) y += 24;
      const metres = 10 ** Math.floor(Math.log10((200 / scale) * map.metres_per_unit));
      const start = WIDTH - MARGIN - (metres / map.metres_per_unit) * scale;
      line([start, y], [WIDTH - MARGIN, y], "#222", 2);
      add(svg, "text", { x: start - 8, y: y + 4, "text-anchor": "end" }, length(metres));
    }
    return y + 20;
  }

  function drawNorth() {
    const x = WIDTH - MARGIN / 3;
    add(svg, "path", { id: "north", d: `M${x} 20l6 20l-6 -5l-6 5Z`, fill: "#222" });
    add(svg, "text", { x, y: 16, "text-anchor": "middle" }, "N");
  }

  // Joins the nodes that are on, and within the radio's nominal range of each other.
  function drawRanges(frame, at) {
    // Positions are rounded to whole units, so a pair exactly at the range gets one unit more.
    const reach = map.range_m / map.metres_per_unit + 1;
    const segments = [];
    frame.positions.forEach(([x, y], a) => {
      for (let b = 0; b < a && segments.length < MOST_IN_RANGE; b++) {
        const [otherX, otherY] = frame.positions[b];
        if (frame.bad[a] < 0 || frame.bad[b] < 0) continue;
        const rise = frame.heights ? (frame.heights[a] - frame.heights[b]) / map.metres_per_unit : 0;
        if (Math.hypot(x - otherX, y - otherY, rise) <= reach) segments.push(`M${at[a]}L${at[b]}`);
      }
    });
    add(svg, "path", { id: "ranges", d: segments.join(""), stroke: IN_RANGE, fill: "none" });
  }

  // Underlays the links of the chosen flow. A flow's links are those of the whole run, so among
  // moving nodes only those that carry something in this frame are drawn.
  function drawFlow(frame, at) {
    const links = chosenFlow()?.links ?? [];
    const busy = new Set(frame.loads.flatMap(([a, b]) => [`${a} ${b}`, `${b} ${a}`]));
    const mostPassed = Math.max(1, ...links.map((link) => link.passed));
    // Both directions share a line, so the bottleneck is drawn last, where the other cannot hide it.
    for (const link of [...links].sort((a, b) => a.is_bottleneck - b.is_bottleneck)) {
      const from = numbers.get(link.from);
      const to = numbers.get(link.to);
      if (from === undefined) continue;
      if (link.is_bottleneck && link.to === null) {
        add(svg, "circle", { class: "path", cx: at[from][0], cy: at[from][1], r: radius * 2.3, fill: BOTTLENECK });
      } else if (to !== undefined && (!doNodesMove || busy.has(`${from} ${to}`))) {
        const width = radius * (1 + 0.7 * Math.sqrt(link.passed / mostPassed));
        line(at[from], at[to], link.is_bottleneck ? BOTTLENECK : PATH, width).classList.add("path");
      }
    }
  }

  // Puts each name at the first corner of its node where it is on the map and covers no other name or
  // node. A name with no such corner is left to its node's tooltip.
  function drawNames(at) {
    const halo = { stroke: "#fff", "stroke-width": 3, "paint-order": "stroke", "font-size": 12 };
    const taken = at.map(([x, y]) => ({ left: x - radius, right: x + radius, top: y - radius, bottom: y + radius }));
    const overlaps = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    const isFree = (box) => box.left > 0 && box.right < WIDTH && !taken.some((other) => overlaps(box, other));
    names.forEach((name, n) => {
      const label = add(svg, "text", halo, name.length > 28 ? `${name.slice(0, 27)}…` : name);
      const width = label.getComputedTextLength();
      const [x, y] = at[n];
      const corners = [y - radius - 13, y + radius + 1].flatMap((top) =>
        [x + radius - 2, x - radius + 2 - width].map((left) => ({ left, right: left + width, top, bottom: top + 12 })));
      const box = corners.find(isFree);
      if (!box) return label.remove();
      label.setAttribute("x", box.left);
      label.setAttribute("y", box.bottom - 2);
      taken.push(box);
    });
  }

  function draw() {
    const frame = frames[slider.value];
    const at = frame.positions.map(place);
    svg.replaceChildren();
    add(svg, "rect", { width: "100%", height: "100%", fill: "#fff" });
    if (byId("in-range").checked) drawRanges(frame, at);
    if (map.is_geographic) drawNorth();
    drawFlow(frame, at);
    for (const [a, b] of map.links) line(at[a], at[b], ...fixedLink);
    for (const [a, b, bytes] of frame.loads) {
      const drawn = bytes ? load(at[a], at[b], bitRate(frame, bytes) / peak) : line(at[a], at[b], "#d5dade", 1);
      add(drawn, "title", {}, `${names[a]} – ${names[b]}: ${speed(bitRate(frame, bytes))}`);
    }
    for (const [a, b] of frame.saturated ?? []) {
      const drawn = line(at[a], at[b], SATURATED, 0.6 + radius * 0.55);
      drawn.classList.add("saturated");
      add(drawn, "title", {}, `${names[a]} – ${names[b]}: saturated`);
    }
    const rows = names.map((name, n) => {
      const [behaviour, bad] = [map.behaviours[frame.behaviours[n]], frame.bad[n]];
      const standing = bad < 0 ? ", off" : map.has_watchdog ? `, distrusted by ${bad}%` : "";
      const height = frame.heights ? `, at a height of ${round(frame.heights[n])} m` : "";
      add(node(at[n], radius, frame.behaviours[n], bad), "title", {}, `${name}: ${behaviour}${standing}${height}`);
      const [x, y] = frame.positions[n].map((units) => round(units * (map.metres_per_unit ?? 1)));
      return [frame.time_s, cell(name), "", x, y, behaviour, bad < 0 ? "" : bad / 100, ""];
    });
    if (names.length <= MOST_LABELLED) drawNames(at);
    rows.push(...frame.loads.map(([a, b, bytes]) => [frame.time_s, cell(names[a]), cell(names[b]), "", "", "", "", bitRate(frame, bytes)]));
    const height = legend();
    const root = { viewBox: `0 0 ${WIDTH} ${height}`, width: WIDTH, height, "font-size": 13 };
    Object.entries(root).forEach(([name, value]) => svg.setAttribute(name, value));
    byId("clock").textContent = `at ${frame.time_s} s`;
    const csv = ["time_s,node,neighbour,x,y,behaviour,held_bad,load_bps", ...rows].join("\n") + "\n";
    byId("map").querySelector("script.csv").textContent = JSON.stringify(csv);
  }

  let timer = null;
  function toggle() {
    const step = () => {
      slider.value = (Number(slider.value) + 1) % frames.length;
      draw();
      if (slider.value === slider.max) toggle();
    };
    timer = timer ? clearInterval(timer) : setInterval(step, 150);
    play.textContent = timer ? "Pause" : "Play";
  }

  Object.assign(slider, { min: 0, max: frames.length - 1, value: Math.floor(frames.length / 2) });
  svg.setAttribute("font-family", "Helvetica, Arial, sans-serif");
  slider.addEventListener("input", draw);
  byId("flow").addEventListener("change", draw);
  byId("in-range").addEventListener("change", draw);
  byId("range-choice").hidden = !map.range_m;
  byId("in-range").checked = Boolean(map.range_m) && names.length <= MOST_WITH_RANGES_SHOWN;
  play.addEventListener("click", toggle);
  draw();
})();
