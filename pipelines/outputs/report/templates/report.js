// Shows the page that the address names. Draws its charts as they near the screen, and all of them before printing.
"use strict";
(() => {
  const PRINT_WIDTH = 480;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const widths = new Map();
  const near = new Set();
  let printing = false;

  const axis = {
    fixedrange: true,
    gridcolor: "#e8ebef",
    zerolinecolor: "#9aa5b1",
    ticklabelstandoff: 4,
    title: { standoff: 8, font: { size: 12 } },
  };
  const template = {
    layout: {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1f2933" },
      // Wide enough for most axes: each margin that must grow costs a second drawing.
      margin: { l: 70, r: 18, t: 8, b: 46 },
      legend: { orientation: "h", x: 0, xref: "container", y: 1, yref: "container", yanchor: "top", traceorder: "normal" },
      hovermode: "closest",
      hoverlabel: { namelength: -1 },
      xaxis: { ...axis, automargin: "bottom" },
      yaxis: { ...axis, automargin: "left" },
    },
  };

  // Running it takes longer than all the rest, and the overview does without.
  function loadPlotly() {
    const script = document.createElement("script");
    script.textContent = document.getElementById("plotly").textContent;
    document.body.append(script);
  }

  function draw(chart, width) {
    if (!width || widths.get(chart) === width) return;
    widths.set(chart, width);
    const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
    const size = { width, height: parseInt(chart.style.height, 10) };
    try {
      if (!window.Plotly) loadPlotly();
      Plotly.newPlot(chart, data, { ...layout, ...size, template }, { displayModeBar: false, staticPlot: printing });
    } catch (error) {
      // Half a chart could mislead, and the others must still be drawn.
      chart.textContent = `This chart could not be drawn: ${error.message}`;
      reportError(error);
    }
  }

  function drawNear() {
    if (!printing) for (const chart of near) draw(chart, chart.clientWidth);
  }

  const observer = new IntersectionObserver((entries) => {
    for (const entry of entries) near[entry.isIntersecting ? "add" : "delete"](entry.target);
    drawNear();
  }, { rootMargin: "400px" });
  for (const chart of all(".chart")) observer.observe(chart);
  addEventListener("resize", drawNear);

  // A print cannot wait for a promise. Plotly draws these kinds of chart before newPlot returns.
  let folded = [];
  addEventListener("beforeprint", () => {
    printing = true;
    for (const chart of all(".page.shown:not([hidden]) .chart")) draw(chart, PRINT_WIDTH);
    folded = all(".shown details:not([open])");
    for (const details of folded) details.open = true;
  });
  addEventListener("afterprint", () => {
    printing = false;
    for (const details of folded) details.open = false;
    drawNear();
  });

  const filter = document.getElementById("filter");
  const title = document.title;
  const scrolled = new Map();
  let current = null;

  function fill(page) {
    const source = page.querySelector(":scope > noscript");
    if (!source) return;
    page.innerHTML = source.textContent;
    for (const chart of page.querySelectorAll(".chart")) observer.observe(chart);
  }

  // The search narrows the list of segments, and their pages in the whole report.
  function narrow() {
    const text = ["#segments", "#all"].includes(current) ? filter?.value ?? "" : "";
    const words = text.toLowerCase().split(/\s+/);
    for (const element of all("[data-segment]")) {
      const { segment, verdict } = element.dataset;
      element.hidden = !words.every((word) => `${segment} ${verdict}`.toLowerCase().includes(word));
    }
    for (const heading of all(".finals .group")) {
      let next = heading.nextElementSibling;
      while (next?.dataset.segment && next.hidden) next = next.nextElementSibling;
      heading.hidden = !next?.dataset.segment;
    }
    for (const list of all(".listed")) list.hidden = !list.querySelector("[data-segment]:not([hidden])");
    const shown = all(".segment:not([hidden])").length;
    const total = all(".segment").length;
    const notice = document.getElementById("filtered");
    notice.hidden = shown === total;
    notice.textContent = `Only ${shown} of ${total} segments are shown: those that match "${text}".`;
    all(".page.shown:not([hidden])").forEach(fill);
  }

  function route() {
    if (current === location.hash) return;
    current = location.hash;
    const whole = current === "#all";
    const target = document.getElementById(current.slice(1) || "results");
    const page = target?.closest(".page") ?? document.getElementById("results");
    document.getElementById("lost").hidden = whole || page.contains(target);
    for (const other of all(".page")) other.classList.toggle("shown", whole || other === page);
    const tab = whole ? current : page.dataset.segment ? "#segments" : `#${page.id}`;
    for (const link of all("nav a")) link.ariaCurrent = link.hash === tab ? "page" : null;
    document.title = page.dataset.segment ? `${page.dataset.segment}: ${title}` : title;
    narrow();
    target?.closest("details")?.setAttribute("open", "");
    if (scrolled.has(current)) scrollTo(0, scrolled.get(current));
    else if (target && target !== page) target.scrollIntoView();
    else scrollTo(0, 0);
  }

  // Going back returns to where the reader was, and a link leads to the top of its target.
  history.scrollRestoration = "manual";
  addEventListener("scroll", () => current === location.hash && scrolled.set(current, scrollY));
  addEventListener("click", (event) => {
    const link = event.target.closest("a");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    scrolled.delete(link.hash);
    go(link.hash);
  });
  addEventListener("hashchange", route);

  function go(hash) {
    if (location.hash !== hash) history.pushState(null, "", hash);
    current = null;
    route();
  }

  filter?.addEventListener("input", () => {
    const hash = current === "#all" ? current : "#segments";
    scrolled.delete(hash);
    go(hash);
  });
  filter?.addEventListener("keydown", ({ key }) => {
    if (key === "Enter" && filter.value) document.querySelector(".shown .finals [data-segment]:not([hidden]) a")?.click();
  });
  route();
})();
