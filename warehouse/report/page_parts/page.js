const axis = {
  automargin: true, gridcolor: "#e6eaed", zerolinecolor: "#8a949d", exponentformat: "none",
  separatethousands: true, hoverformat: ",.2f", title: { standoff: 10 },
};
const template = {
  layout: {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2126" },
    height: 360,
    margin: { l: 10, r: 12, t: 28, b: 10 },
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    // On a touch screen, a drag has to scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    legend: { orientation: "h", x: 0, xref: "container", y: 1.02, yanchor: "bottom", traceorder: "normal" },
    xaxis: axis,
    yaxis: axis,
  },
};
const config = { responsive: true, displayModeBar: false, showTips: false };

async function drawCharts() {
  for (const figure of document.querySelectorAll("figure")) {
    const charts = JSON.parse(figure.querySelector("script").textContent);
    const place = figure.querySelector(".chart");
    const draw = ({ data, layout }) => {
      place.style.height = `${layout.height ?? template.layout.height}px`;
      return Plotly.newPlot(place, data, { ...layout, template }, config);
    };
    figure.querySelector("select")?.addEventListener("change", (event) => {
      draw(charts[event.target.selectedIndex]);
    });
    await draw(charts[0]);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "true";
}
drawCharts();
