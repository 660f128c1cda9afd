// Draws the charts that can be seen one after another, so that the first screen can be read at once.
// A chart in a fold is drawn when that opens. All are drawn for print.
(() => {
  const PAPER = 1000, PHONE = 600; // px; the style sheet shrinks a chart of that width to fit the paper
  const figures = JSON.parse(document.getElementById("figures").textContent);
  const charts = [...document.querySelectorAll(".chart")];
  const folds = [...document.querySelectorAll("details")];
  const options = { doubleClick: "autosize", displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };
  const widths = new Map();
  let isPrinting = false, closed = [], queue = Promise.resolve();

  function draw(chart, room) {
    const { data, layout } = figures[charts.indexOf(chart)];
    const width = Math.max(room, layout.meta?.least_width ?? 0), isNarrow = width < PHONE;
    if (widths.get(chart) === width) return;
    widths.set(chart, width);
    const look = {
      font: { family: "system-ui, sans-serif", size: isPrinting ? 14 : isNarrow ? 11 : 12, color: "#1f2937" },
      margin: { l: isNarrow ? 46 : 70, r: isNarrow ? 8 : 20, t: 44, b: 50 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", itemwidth: isNarrow ? 30 : 44 },
      dragmode: isNarrow ? false : "zoom", // so that a finger scrolls the page
    };
    return Plotly.newPlot(chart, data, { ...look, ...layout, width }, { ...options, displayModeBar: isNarrow ? false : "hover" });
  }

  function drawVisible() {
    queue = queue.then(async () => {
      for (const chart of charts) {
        await new Promise((resume) => setTimeout(resume));
        if (!isPrinting && !chart.closest("details:not([open])")) await draw(chart, chart.clientWidth);
      }
      document.body.dataset.drawn = widths.size;
    });
  }

  addEventListener("beforeprint", () => {
    isPrinting = true;
    closed = folds.filter((fold) => !fold.open);
    for (const fold of closed) fold.open = true;
    for (const chart of charts) draw(chart, PAPER);
  });
  addEventListener("afterprint", () => {
    isPrinting = false;
    for (const fold of closed) fold.open = false;
    drawVisible();
  });
  addEventListener("resize", drawVisible);
  for (const fold of folds) fold.addEventListener("toggle", drawVisible);
  drawVisible();
})();
