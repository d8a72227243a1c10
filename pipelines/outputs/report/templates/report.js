// Draws each chart as it nears the screen, and all of them before printing.
"use strict";
(() => {
  const PRINT_WIDTH = 480;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const charts = all(".chart");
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

  function draw(chart, width) {
    if (!width || widths.get(chart) === width) return;
    widths.set(chart, width);
    const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
    const size = { width, height: parseInt(chart.style.height, 10) };
    try {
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
  for (const chart of charts) observer.observe(chart);
  addEventListener("resize", drawNear);

  // A print cannot wait for a promise. Plotly draws these kinds of chart before newPlot returns.
  let folded = [];
  addEventListener("beforeprint", () => {
    printing = true;
    for (const chart of charts) if (!chart.closest("[hidden]")) draw(chart, PRINT_WIDTH);
    folded = all("details:not([open])");
    for (const details of folded) details.open = true;
  });
  addEventListener("afterprint", () => {
    printing = false;
    for (const details of folded) details.open = false;
    drawNear();
  });

  function unfold(hash) {
    const target = document.getElementById(hash.slice(1));
    if (target instanceof HTMLDetailsElement) target.open = true;
  }
  addEventListener("click", (event) => unfold(event.target.closest("a")?.hash ?? ""));
  addEventListener("hashchange", () => unfold(location.hash));
  unfold(location.hash);

  document.getElementById("filter")?.addEventListener("input", ({ target }) => {
    const words = target.value.toLowerCase().split(/\s+/);
    for (const element of all("[data-segment]")) {
      element.hidden = !words.every((word) => element.dataset.segment.toLowerCase().includes(word));
    }
    for (const heading of all(".finals .group")) {
      let next = heading.nextElementSibling;
      while (next?.dataset.segment && next.hidden) next = next.nextElementSibling;
      heading.hidden = !next?.dataset.segment;
    }
    const shown = all(".segment:not([hidden])").length;
    const total = all(".segment").length;
    const notice = document.getElementById("filtered");
    notice.hidden = shown === total;
    notice.textContent = `Only ${shown} of ${total} segments are shown: those that match "${target.value}".`;
  });
})();
