// Lists the flows of paths.json, and shows the hops of the chosen one. Names reach the page only as
// text nodes.
const chosenFlow = (() => {
  const flows = JSON.parse(document.getElementById("flow-data").textContent);
  const choice = document.getElementById("flow");
  const hops = document.getElementById("hops");
  const WIDTH = 260;
  const BAR_HEIGHT = 34;
  const printable = (text) => text.replace(/\p{Cc}/gu, "\ufffd");

  function add(parent, tag, text) {
    const element = parent.appendChild(document.createElement(tag));
    if (text !== undefined) element.textContent = printable(text);
    return element;
  }

  function addShape(parent, tag, attributes, text) {
    const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    if (text !== undefined) element.textContent = text;
    return element;
  }

  // Bins can differ in width, so as many edges as fit are labelled, and each bar tells its range.
  function histogram(cell, bins) {
    if (bins.length === 0) return;
    if (bins[0].from === bins[0].below) {
      cell.textContent = `all ${Number(bins[0].from.toPrecision(4))}`;
      return;
    }
    const svg = addShape(cell, "svg", { width: WIDTH + 50, height: BAR_HEIGHT + 18, role: "img", "font-size": 11 });
    const total = bins.reduce((sum, bin) => sum + bin.count, 0);
    const tallest = Math.max(...bins.map((bin) => bin.count));
    const step = WIDTH / Math.max(bins.length, 6);
    const left = (position) => 25 + position * step;
    bins.forEach((bin, position) => {
      const height = bin.count ? Math.max(1, (BAR_HEIGHT * bin.count) / tallest) : 0;
      const bar = addShape(svg, "rect", { x: left(position), y: BAR_HEIGHT - height, width: step - 1, height, fill: "#6b7785" });
      addShape(bar, "title", {}, `${bin.from} to ${bin.below} ms: ${((100 * bin.count) / total).toFixed(1)}%`);
    });
    const peak = bins.find((bin) => bin.count === tallest);
    if (peak.below - peak.from <= 0.005 * peak.from) {
      add(cell, "small", `${((100 * tallest) / total).toFixed(1)}% at ${Number(peak.from.toPrecision(3))}`);
    }
    let taken = 0;
    [bins[0].from, ...bins.map((bin) => bin.below)].forEach((edge, position) => {
      const halfWidth = 3.6 * String(edge).length;
      if (position > 0 && left(position) - halfWidth < taken + 4) return;
      addShape(svg, "rect", { x: left(position) - 1, y: BAR_HEIGHT, width: 1, height: 4 });
      addShape(svg, "text", { x: left(position), y: BAR_HEIGHT + 15, "text-anchor": "middle" }, edge);
      taken = left(position) + halfWidth;
    });
  }

  function show() {
    hops.replaceChildren();
    const flow = flows[choice.value];
    if (!flow) return;
    add(hops, "p", flow.summary);
    const table = add(hops, "table");
    const header = add(table, "tr");
    for (const column of [...flow.columns, "latency (ms)"]) add(header, "th", column);
    const firstReverse = flow.links.find((link) => link.is_reverse);
    for (const link of flow.links) {
      if (link === firstReverse) add(add(table, "tr"), "th", "On the way back").colSpan = header.cells.length;
      const row = add(table, "tr");
      row.classList.toggle("bottleneck", link.is_bottleneck);
      for (const cell of link.cells) add(row, "td", cell);
      histogram(add(row, "td"), link.bins);
    }
  }

  flows.forEach((flow, position) => choice.add(new Option(printable(flow.title), position)));
  choice.add(new Option("none", -1));
  document.getElementById("flow-choice").hidden = flows.length === 0;
  choice.addEventListener("change", show);
  show();
  return () => flows[choice.value];
})();
