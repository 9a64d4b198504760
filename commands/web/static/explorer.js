// Draws the charts, copies permanent links and completes tables for printing. Everything else on a page works without it.
"use strict";

// Lines differ in dash and marks in shape, so that neither needs its colour.
const LINES = [["#1d5bc7", "solid"], ["#0b8573", "dash"], ["#7a4fc2", "dot"], ["#59657a", "dashdot"]];
const MARKS = {
  rebalance: { symbol: "square", color: "#14233c", size: 9 },
  action: { symbol: "triangle-up", color: "#e09112", size: 13 },
  restatement: { symbol: "diamond", color: "#c62f3e", size: 12 },
};
const DAY = 86400000;
const MARK_RADIUS = 6;
const GREY = "#566176";
const AXIS = "#c9d0db";
const RULE = "#e6eaf0";

function traces(data) {
  const lines = data.lines.map((line, place) => ({
    ...line,
    mode: line.x.length > 1 ? "lines" : "markers",
    line: { color: LINES[place][0], dash: LINES[place][1], width: line.x.length > 400 ? 1.4 : 2 },
    hovertemplate: `${line.name} <b>%{text}</b><extra></extra>`,
  }));
  const marks = data.marks.map(({ kind, ...mark }) => ({
    ...mark,
    mode: "markers",
    marker: { ...MARKS[kind], line: { color: "#fff", width: 1.5 } },
    hovertemplate: `<b>${mark.name}</b>, %{x|%Y-%m-%d}<br>%{text}<extra></extra>`,
    cliponaxis: false,
  }));
  return [...lines, ...marks];
}

function layout(data) {
  const [first, live] = data.backTested || [];
  const shade = { type: "rect", yref: "paper", x0: first, x1: live, y0: 0, y1: 1, layer: "below" };
  const label = { x: first, yref: "paper", y: 1, xanchor: "left", yanchor: "top", showarrow: false };
  return {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: GREY },
    margin: { l: 16, r: 20, t: 8, b: 8 },
    xaxis: {
      type: "date", hoverformat: "%Y-%m-%d", automargin: true, spikethickness: 1,
      ...(data.lines[0].x.length < 8 && { dtick: DAY }),
      showgrid: false, showline: true, linecolor: AXIS, ticks: "outside", tickcolor: AXIS,
    },
    yaxis: {
      gridcolor: RULE, zeroline: false, automargin: true, fixedrange: true, tickformat: "~f",
      ticklabelstandoff: 6, ...(data.isPercent && { ticksuffix: "%", rangemode: "tozero" }),
    },
    hovermode: "x unified",
    hoverlabel: { bgcolor: "#fff", bordercolor: RULE, font: { color: "#14233c" } },
    showlegend: !data.isPercent,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    shapes: first ? [{ ...shade, fillcolor: "rgba(86, 97, 118, 0.12)", line: { width: 0 } }] : [],
    annotations: first ? [{ ...label, text: "Back-tested", borderpad: 5 }] : [],
  };
}

async function draw(chart) {
  const data = JSON.parse(chart.querySelector("script").textContent);
  await Plotly.newPlot(chart, traces(data), layout(data), { displayModeBar: false, responsive: true, showTips: false });
  chart.on("plotly_click", ({ points }) => {
    // In a long history a mark covers many days, and a click on it means the mark's own.
    const isMark = (each) => each.curveNumber >= data.lines.length;
    const pixel = (each) => each.xaxis.d2p(each.x);
    const day = points.find((each) => !isMark(each)) || points[0];
    const point = points.find((each) => isMark(each) && Math.abs(pixel(each) - pixel(day)) <= MARK_RADIUS) || day;
    const url = new URL(data.dayUrl, location.href);
    url.searchParams.set("on", point.x);
    location.assign(url);
  });
  matchMedia("print").addEventListener("change", () => Plotly.relayout(chart, { autosize: true }));
}

document.querySelectorAll(".chart").forEach(draw);

document.querySelectorAll("a[data-copy]").forEach((link) =>
  link.addEventListener("click", async (event) => {
    if (!navigator.clipboard || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    try {
      await navigator.clipboard.writeText(link.href);
      history.replaceState(null, "", link.href);
      link.textContent = "Link copied";
    } catch {
      location.assign(link.href);
    }
  }),
);

// A printout is evidence, so each table that has pages is replaced by the whole table while the page is printed.
const paged = new Map();

function completeTables() {
  const link = document.querySelector("a[data-whole]");
  if (!link) return;
  const request = new XMLHttpRequest();
  request.open("GET", link.href, false); // Printing waits for no promise.
  request.send();
  if (request.status !== 200) return; // Each table then says that it is incomplete.
  const page = new DOMParser().parseFromString(request.responseText, "text/html");
  for (const card of document.querySelectorAll(".card:has(.pager)")) {
    const whole = page.getElementById(card.id);
    if (!whole) continue;
    paged.set(whole, card);
    card.replaceWith(whole);
  }
}

function restoreTables() {
  paged.forEach((card, whole) => whole.replaceWith(card));
  paged.clear();
}

addEventListener("beforeprint", completeTables);
addEventListener("afterprint", restoreTables);
matchMedia("print").addEventListener("change", ({ matches }) => matches && completeTables());
