// Each chart's figure waits as JSON where the chart belongs.
function csv(traces, unit) {
  // A spreadsheet would run text that starts like a formula.
  const cell = (value) =>
    typeof value === "string" ? `"${value.replace(/^(?=[=+\-@\t\r])/, "'").replaceAll('"', '""')}"` : (value ?? "");
  const text = (markup) => markup.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
  const rows = [["series", "date", "value", "low", "high", "unit"]];
  traces.forEach((trace, index) => {
    if (traces[index + 1]?.fill) return; // the lower edge of a band goes with its upper edge
    trace.y.forEach((y, at) => {
      const x = trace.x ? trace.x[at] : new Date(Date.parse(trace.x0) + at * trace.dx).toISOString().slice(0, 10);
      const values = trace.fill ? [null, traces[index - 1].y[at], y] : [y, ...(trace.customdata?.[at] ?? [null, null])];
      if (y !== null) rows.push([text(trace.name), x, ...values, text(unit)]);
    });
  });
  return "\ufeff" + rows.map((row) => row.map(cell).join(",")).join("\r\n") + "\r\n";
}

for (const source of document.querySelectorAll("script.figure")) {
  const { data, layout } = JSON.parse(source.textContent);
  const plot = Object.assign(document.createElement("div"), { className: "plot", role: "img", ariaLabel: source.dataset.title });
  const download = Object.assign(document.createElement("a"), {
    className: "csv",
    textContent: "Download as CSV",
    ariaLabel: `Download as CSV: ${source.dataset.title}`,
    download: `${source.dataset.title.replace(/[^\p{L}\p{N}]+/gu, "-").toLowerCase()}.csv`,
    href: URL.createObjectURL(new Blob([csv(data, layout.yaxis.title.text)], { type: "text/csv" })),
  });
  source.after(plot, download);
  if (plot.clientWidth < 450) (layout.font.size = 10), (layout.margin.l = 0), (layout.margin.r *= 0.85);
  window.Plotly?.newPlot(plot, data, layout, { responsive: true, displayModeBar: false }) ?? plot.remove();
}

// Paper is narrower than the screen, and Plotly is not told. With a view box, its drawings shrink to fit.
addEventListener("beforeprint", () => {
  for (const svg of document.querySelectorAll(".plot .main-svg"))
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
});
addEventListener("afterprint", () => document.querySelectorAll(".plot .main-svg").forEach((svg) => svg.removeAttribute("viewBox")));
