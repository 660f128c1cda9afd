// Draws the charts one after another, so that the first screen can be read at once.
(async () => {
  const figures = JSON.parse(document.getElementById("figures").textContent);
  const look = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1f2937" },
    margin: { l: 70, r: 20, t: 44, b: 50 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
  };
  const options = { responsive: true, doubleClick: "autosize", displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };
  for (const [index, chart] of document.querySelectorAll(".chart").entries()) {
    await new Promise((resume) => setTimeout(resume));
    await Plotly.newPlot(chart, figures[index].data, { ...look, ...figures[index].layout }, options);
  }
  document.body.dataset.drawn = figures.length;
})();
