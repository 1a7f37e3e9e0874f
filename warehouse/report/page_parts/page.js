const axis = {
  automargin: true, gridcolor: "#e6eaed", zerolinecolor: "#8a949d", exponentformat: "none",
  separatethousands: true, hoverformat: ",.2f", title: { standoff: 10, font: { size: 13 } },
  ticklabelstandoff: 4,
};
const template = {
  layout: {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2126" },
    height: 330,
    separators: locale.separators,
    margin: { l: 10, r: 12, t: 10, b: 10 },
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    // On a touch screen, a drag has to scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    showlegend: false,
    xaxis: axis,
    yaxis: axis,
  },
};
Plotly.register({
  moduleType: "locale", name: "page", dictionary: {},
  format: {
    months: locale.months, shortMonths: locale.months.map((name) => name.slice(0, 3)),
    decimal: locale.separators[0], thousands: locale.separators[1],
  },
});
const config = { locale: "page", responsive: true, displayModeBar: false, showTips: false };

const DASHES = { dash: "7 4", dot: "2 3", dashdot: "7 3 2 3", longdash: "12 4" };
const SYMBOLS = { circle: "●", square: "■", diamond: "◆", "triangle-up": "▲", x: "✖", cross: "✚" };

function swatch(trace) {
  const fill = trace.fillcolor ?? (trace.type === "bar" && trace.marker.color);
  const hatch = trace.marker?.pattern?.shape ? '<path d="M6 12l8-10m0 10l8-10" stroke="#fff"/>' : "";
  if (fill) return `<rect y="2" width="28" height="10" fill="${fill}"/>${hatch}`;
  const colour = trace.marker?.color ?? trace.line.color;
  const line = `<path d="M0 7h28" stroke="${colour}" stroke-width="2.5" stroke-dasharray="${DASHES[trace.line?.dash] ?? ""}"/>`;
  const mark = `<text x="14" y="11" text-anchor="middle" font-size="12" fill="${colour}">${SYMBOLS[trace.marker?.symbol] ?? SYMBOLS.circle}</text>`;
  return (trace.mode.includes("lines") ? line : "") + (trace.mode.includes("markers") ? mark : "");
}

// Plotly's own legend takes its room from the plot, which leaves little on a phone.
function drawLegend(legend, place, data) {
  const listed = data.filter((trace) => trace.showlegend !== false);
  legend.replaceChildren();
  for (const trace of listed.length > 1 || listed[0]?.meta?.named ? listed : []) {
    const button = legend.appendChild(document.createElement("button"));
    button.innerHTML = `<svg width="28" height="14">${swatch(trace)}</svg>`;
    button.append(trace.name.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&"));
    const group = data.flatMap((other, position) =>
      other === trace || (trace.legendgroup && other.legendgroup === trace.legendgroup) ? [position] : []);
    button.onclick = () => Plotly.restyle(place, { visible: !button.classList.toggle("off") }, group);
  }
}

function fitPhone(xaxis, besideNames) {
  if (besideNames || xaxis.title.text.length > 32) {
    xaxis.title.text = xaxis.title.text.replace(/ (\([^(]*\))$/, "<br>$1");
  }
  if (!xaxis.type && !xaxis.dtick) xaxis.nticks = 4;
}

// A linked chart holds only what differs from the first.
function filledIn(chart, first) {
  const data = chart.data.map((trace, position) => ({ ...first.data[position], ...trace }));
  return { data, layout: { ...first.layout, ...chart.layout } };
}

// One pick moves all the linked figures of a section, and hides any that has no such chart.
function link(figure, select, drawAt) {
  const names = JSON.parse(figure.dataset.linked);
  const section = figure.closest("section");
  select?.addEventListener("change", () => {
    section.dispatchEvent(new CustomEvent("pick", { detail: names[select.selectedIndex] }));
  });
  section.addEventListener("pick", (event) => {
    const position = names.indexOf(event.detail);
    figure.hidden = position < 0;
    if (figure.hidden) return;
    if (select) select.selectedIndex = position;
    drawAt(position);
  });
}

async function drawCharts() {
  for (const figure of document.querySelectorAll("figure")) {
    const charts = JSON.parse(figure.querySelector("script").textContent);
    const place = figure.querySelector(".chart");
    const draw = (chart) => {
      const { data, layout } = structuredClone(chart);
      if (place.clientWidth < 500) fitPhone(layout.xaxis, data[0].orientation === "h");
      drawLegend(figure.querySelector(".legend"), place, data);
      place.style.height = `${layout.height ?? template.layout.height}px`;
      return Plotly.newPlot(place, data, { ...layout, template }, config);
    };
    const select = figure.querySelector("select");
    if (figure.dataset.linked) link(figure, select, (position) => draw(filledIn(charts[position], charts[0])));
    else select?.addEventListener("change", () => draw(charts[select.selectedIndex]));
    await draw(charts[0]);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "true";
}
drawCharts();
