// Saving a figure as SVG, and its data as CSV. `plot` is a Figure of figures.py.
const Downloads = (() => {
  const FORMULA_START = /^[=+\-@\t\r]/;
  const NUMBER = /^[-+]?[\d.]+([eE][-+]?\d+)?$/;
  const BYTE_ORDER_MARK = "\ufeff";  // without it, a spreadsheet may not read the file as UTF-8
  const LONGEST_NAME = 100;

  // Undoes `text` of figures.py.
  const plain = label => label.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

  // As in csv_output.py, a leading apostrophe stops a spreadsheet from running a name such as `=1+1`.
  function cell(value) {
    if (typeof value !== "string") return value ?? "";
    const text = plain(value);
    const safe = FORMULA_START.test(text) && !NUMBER.test(text) ? `'${text}` : text;
    return `"${safe.replaceAll('"', '""')}"`;
  }

  function pointsOf(trace) {
    if (trace.type === "heatmap") {
      const values = trace.customdata ?? trace.z;  // `z` is only the colour, where that is logarithmic
      return values.flatMap((row, line) => row.map((value, at) => ({x: trace.x[at], y: trace.y[line], value})));
    }
    const colours = Array.isArray(trace.marker?.color) ? trace.marker.color : [];
    const labels = Array.isArray(trace.text) ? trace.text : [];
    const intervals = (trace.error_y ?? trace.error_x)?.array ?? [];
    return trace.x.map((x, at) => (
      {series: trace.meta?.series ?? trace.name, x, y: trace.y[at], ci95: intervals[at], label: labels[at], value: colours[at]}
    ));
  }

  // A row for each point. A column that no point fills is left out.
  function csv(plot, clock) {
    const inLegendOrder = [...plot.data].sort((a, b) => (a.legendrank ?? 0) - (b.legendrank ?? 0));
    const points = inLegendOrder.flatMap(pointsOf).filter(({x}) => x !== null);
    if (plot.over_time && clock) points.forEach(point => point.clock = TimeAxis.iso(point.x, clock));
    const coloured = [...plot.data, plot.layout.coloraxis];
    const colourBar = coloured.map(part => part?.colorbar ?? part?.marker?.colorbar).find(Boolean);
    const headings = {
      series: "series",
      x: plot.over_time ? "time_s" : plot.layout.meta?.x_column || plot.layout.xaxis?.title?.text || "x",
      clock: "clock",
      y: plot.layout.yaxis?.title?.text || "y",
      ci95: "ci95",
      label: "label",
      value: colourBar?.title?.text ?? colourBar?.ticksuffix ?? plot.title,
    };
    const columns = Object.keys(headings).filter(key => points.some(point => (point[key] ?? null) !== null));
    return [headings, ...points].map(row => columns.map(key => cell(row[key])).join(",") + "\n").join("");
  }

  function save(name, extension, type, text) {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], {type}));
    link.download = `${name}.${extension}`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }

  // Only their captions tell the panels of a comparison apart.
  function fileName(plot, page) {
    const sharesTitle = page.plots.some(other => other !== plot && other.title === plot.title);
    const words = [page.title, plot.title, sharesTitle ? plot.caption : ""].join(" ").toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ["figure"];
    return words.join("-").slice(0, LONGEST_NAME);
  }

  function saveCsv(plot, page) {
    const name = fileName(plot, page) + (plot.thinned ? "-thinned" : "");
    save(name, "csv", "text/csv", BYTE_ORDER_MARK + csv(plot, page.clock));
  }

  async function saveSvg(element, plot, page) {
    const size = {width: element.clientWidth, height: element.clientHeight};
    const svg = await Plotly.toImage(element, {format: "svg", imageDataOnly: true, ...size});
    save(fileName(plot, page), "svg", "image/svg+xml", svg);
  }

  return {saveCsv, saveSvg};
})();
