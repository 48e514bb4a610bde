// Draws the figures of body.html, and makes their time axes zoom together.
// `Report.show` takes `page_data` of page.py. Called again with newer data, or on a new body, it keeps the zoom.
const Report = (() => {
  const LAYOUT = {margin: {l: 10, r: 30, t: 24, b: 10}, font: {family: "system-ui, Arial, sans-serif"}, showlegend: false};
  const CONFIG = {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false,
    doubleClick: "autosize",
    modeBarButtonsToRemove: ["toImage", "resetScale2d", "select2d", "lasso2d"],
  };
  const AXIS_MARGIN_PX = 100;

  let page = null;
  let zoom = null;  // the range of all time axes in seconds, or null for the whole run
  const listening = new WeakSet();

  const elements = () => [...document.querySelectorAll(".plot")];
  const plotOf = element => page.plots[elements().indexOf(element)];

  function timeAxis(element, plot) {
    const whole = plot.layout.xaxis.range;
    return TimeAxis.axis(zoom ?? whole, whole[1], element.clientWidth - AXIS_MARGIN_PX, page.clock);
  }

  function withMoments(trace) {
    const moments = trace.x.map(time_s => TimeAxis.moment(time_s, page.clock));
    if (trace.type === "heatmap") return {...trace, hovertext: trace.y.map(() => moments)};
    return {...trace, hovertext: moments, hovertemplate: "%{hovertext}<br>%{y}" + (trace.name ? "" : "<extra></extra>")};
  }

  // Plotly writes into what it is given, so it gets copies.
  async function draw(element, plot) {
    const layout = {...LAYOUT, uirevision: plot.title, ...structuredClone(plot.layout)};
    if (plot.over_time) Object.assign(layout.xaxis, timeAxis(element, plot), {uirevision: String(zoom)});
    const data = plot.data.map(trace => plot.over_time ? withMoments(trace) : {...trace});
    await Plotly.react(element, data, layout, CONFIG);
    if (listening.has(element)) return;
    listening.add(element);
    element.on("plotly_relayout", change => followZoom(element, change));
  }

  function followZoom(source, change) {
    const isOurOwn = "xaxis.tickvals" in change;
    const movesTime = Object.keys(change).some(key => /^xaxis\.(auto)?range/.test(key));
    if (isOurOwn || !movesTime || !plotOf(source)?.over_time) return;
    zoom = change["xaxis.autorange"] ? null : [...source.layout.xaxis.range];
    relabel();
  }

  function relabel() {
    elements().forEach((element, index) => {
      const plot = page.plots[index];
      if (!plot.over_time || !element.layout) return;
      const change = Object.entries(timeAxis(element, plot)).map(([key, value]) => [`xaxis.${key}`, value]);
      const sharedRange = plot.layout.yaxis.range;
      if (!zoom && sharedRange) change.push(["yaxis.range", [...sharedRange]]);
      Plotly.relayout(element, Object.fromEntries(change));
    });
  }

  document.addEventListener("click", ({target}) => {
    const format = target.dataset?.save;
    if (!format) return;
    const element = target.closest("figure").querySelector(".plot");
    if (format === "svg") Downloads.saveSvg(element, plotOf(element), page);
    else Downloads.saveCsv(plotOf(element), page);
  });

  function show(data) {
    page = data;
    return Promise.all(elements().map((element, index) => draw(element, page.plots[index])));
  }

  return {show};
})();
