// Asks the viewer for news, and brings the page up to date in place. `status` is a Snapshot's summary, of follower.py.
(() => {
  const ASK_EVERY_MS = 300;
  const ASK_AGAIN_MS = 3000;
  const REST_PER_WORK = 2;  // the browser may share its cores with the run
  const LOST = "The viewer has stopped, so this page is no longer updated. The run does not depend on it.";

  const [bar, text, progress, shownTime, report] = ["bar", "status", "progress", "window", "report"].map(
    id => document.getElementById(id)
  );
  let shown = null;  // the status with which the page was last drawn
  let isDragging = false;

  const fetched = async route => (await fetch(route)).json();
  const isPlot = node => node.classList?.contains("plot") ?? false;
  const isAlike = (old, fresh) => old.nodeName === fresh.nodeName && isPlot(old) === isPlot(fresh);

  function discard(node) {
    const plots = isPlot(node) ? [node] : node.querySelectorAll?.(".plot") ?? [];
    plots.forEach(plot => Plotly.purge(plot));
    node.remove();
  }

  // Changes only what differs, so that the plots, the scrolling and whatever the user has opened stay as they are.
  function patch(old, fresh) {
    if (isPlot(old)) return;
    if (old.nodeType !== Node.ELEMENT_NODE) {
      if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
      return;
    }
    old.getAttributeNames().filter(name => name !== "open" && !fresh.hasAttribute(name)).forEach(name => old.removeAttribute(name));
    for (const {name, value} of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    patchChildren(old, fresh);
  }

  function patchChildren(old, fresh) {
    const oldChildren = [...old.childNodes];
    const freshChildren = [...fresh.childNodes];
    freshChildren.forEach((child, index) => {
      const present = oldChildren[index];
      if (present && isAlike(present, child)) return patch(present, child);
      old.insertBefore(child, present ?? null);
      if (present) discard(present);
    });
    oldChildren.slice(freshChildren.length).forEach(discard);
  }

  // Earlier points are left out, so that the vertical axis fits the rest.
  function keepLast(plot, window_s, reached_s) {
    const from_s = Math.max(0, reached_s - window_s);
    plot.layout.xaxis.range = [from_s, Math.min(from_s + window_s, Math.max(reached_s, plot.layout.xaxis.range[1]))];
    for (const trace of plot.data) {
      const first = Math.max(0, trace.x.findLastIndex(time_s => time_s <= from_s));
      trace.x = trace.x.slice(first);
      trace.y = trace.y.slice(first);
    }
  }

  async function draw(status, {body, data}) {
    const template = document.createElement("template");
    template.innerHTML = body;  // the server has escaped the user's text
    if (status.state !== "running") [...report.childNodes].forEach(discard);
    patchChildren(report, template.content);
    if (status.reached_s !== null && shownTime.value) {
      data.plots.forEach(plot => keepLast(plot, Number(shownTime.value), status.reached_s));
    }
    // Lines change their order from one update to the next, and one that the user has hidden must stay so.
    if (status.state === "running") data.plots.forEach(plot => plot.data.forEach(line => line.uid = `line${line.legendrank}`));
    document.title = `${data.title} - gridtempo`;
    await Report.show(data);
  }

  function showStatus(status) {
    bar.className = status.state;
    text.textContent = status.text;
    progress.hidden = status.progress === null;
    progress.value = status.progress ?? 0;
    shownTime.hidden = status.reached_s === null;
  }

  // Returns how long to wait before the next.
  async function update() {
    if (document.hidden && shown) return ASK_EVERY_MS;
    let status;
    let page = null;
    try {
      status = await fetched("/status");
      if (shown && status.results !== shown.results) location.reload();  // the zoom belongs to the earlier run
      else if (status.version !== shown?.version) page = await fetched("/page");
    } catch {
      showStatus({state: "lost", text: LOST, progress: null, reached_s: null});
      return ASK_AGAIN_MS;
    }
    const startedAt = performance.now();
    if (page && !isDragging) {
      shown = status;
      await draw(status, page);
    }
    showStatus(status);
    return Math.max(ASK_EVERY_MS, status.state === "running" ? REST_PER_WORK * (performance.now() - startedAt) : 0);
  }

  async function keepUpdating() {
    let wait_ms = ASK_AGAIN_MS;
    try {
      wait_ms = await update();
    } finally {
      setTimeout(keepUpdating, wait_ms);
    }
  }

  // Drawing in the middle of a drag would end it.
  report.addEventListener("pointerdown", event => isDragging = event.button === 0 && !!event.target.closest(".plot"), true);
  for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, () => isDragging = false);
  shownTime.addEventListener("change", () => {
    shown = shown && {...shown, version: null};
    const plot = report.querySelector(".js-plotly-plot");
    if (plot) Plotly.relayout(plot, {"xaxis.autorange": true});
  });
  keepUpdating();
})();
