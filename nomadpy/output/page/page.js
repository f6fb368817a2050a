"use strict";
const { figures, cards } = JSON.parse(document.getElementById("run").textContent);
const card = document.getElementById("card");
const pointer = { x: 0, y: 0 };
const GAP = 14; // pixels between the pointer and the card
const HIDDEN = 3; // pixels from the star, within which a point cannot be seen

const LAYOUT = {
  font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
  margin: { l: 56, r: 12, t: 30, b: 44 },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", tracegroupgap: 0 },
  hovermode: "closest",
};
// The buttons are listed, so that none that talks to a server comes with a later plotly.
const CONFIG = {
  responsive: true,
  displaylogo: false,
  doubleClick: "autosize",
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

// Users' text only ever goes into textContent.
function add(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

function show(place) {
  const [title, state, message, groups] = cards.calls[place];
  card.replaceChildren();
  add(card, "h3", title);
  [state, message].filter(Boolean).forEach((text) => add(card, "p", text));
  const table = add(card, "table");
  groups.forEach((values, group) => {
    const body = add(table, "tbody");
    values.forEach((value, i) => {
      if (!value) return;
      const row = add(body, "tr");
      add(row, "td", cards.names[group][i]);
      add(row, "td", value);
    });
  });
  if (cards.more) add(card, "p", cards.more);
  card.style.left = card.style.top = "0";
  card.hidden = false;
  const { width, height } = card.getBoundingClientRect();
  const fits = pointer.x + GAP + width <= document.documentElement.clientWidth;
  card.style.left = `${Math.max(0, fits ? pointer.x + GAP : pointer.x - GAP - width)}px`;
  card.style.top = `${Math.max(0, Math.min(pointer.y + GAP, innerHeight - height))}px`;
}

// A run ends with many calls under the star of the best one, and plotly prefers smaller markers.
function placeOf(plot, { x, y, xaxis, yaxis, data, customdata }) {
  const star = plot.data.find((trace) => trace.marker?.symbol === "star");
  if (!star || data.yaxis) return customdata;
  const apart = Math.hypot(xaxis.d2p(x) - xaxis.d2p(star.x[0]), yaxis.d2p(y) - yaxis.d2p(star.y[0]));
  return apart < HIDDEN ? star.customdata[0] : customdata;
}

// A measurement is no call, and has plotly's own label.
const isCall = (point) => point.customdata !== undefined;

function close() {
  card.classList.remove("kept");
  card.hidden = true;
}

// One call's line among the parallel coordinates. A redraw by plotly would be too slow for this.
function outline(plot, point) {
  plot.querySelector(".outline")?.remove();
  if (!point || plot.layout.meta !== "parallel") return;
  const { data, xaxis, yaxis } = point;
  const corners = data.customdata.flatMap((place, i) =>
    place === point.customdata && data.y[i] !== null
      ? [`${xaxis.l2p(data.x[i])},${yaxis.l2p(data.y[i])}`]
      : [],
  );
  const line = document.createElementNS("http://www.w3.org/2000/svg", "polyline");
  line.setAttribute("class", "outline");
  line.setAttribute("points", corners.join(" "));
  plot.querySelector(".scatterlayer").after(line);
}

async function draw(plot, { data, layout }) {
  // One legend for a section, where there is room; the first figure of the page always has one.
  const hasRoom = !plot.closest(".small") || plot === document.querySelector(".plot");
  const showlegend = hasRoom && !plot.closest("figure").previousElementSibling;
  await Plotly.newPlot(plot, data, { ...structuredClone(LAYOUT), showlegend, ...layout }, CONFIG);
  plot.on("plotly_hover", ({ points }) => {
    if (card.classList.contains("kept") || !isCall(points[0])) return;
    show(placeOf(plot, points[0]));
    outline(plot, points[0]);
  });
  plot.on("plotly_unhover", () => {
    if (card.classList.contains("kept")) return;
    close();
    outline(plot, null);
  });
  plot.on("plotly_click", ({ points }) => {
    if (!isCall(points[0])) return;
    show(placeOf(plot, points[0]));
    card.classList.add("kept");
  });
}

addEventListener("mousemove", (e) => Object.assign(pointer, { x: e.clientX, y: e.clientY }), true);
addEventListener("pointerdown", (e) => card.contains(e.target) || close(), true);
addEventListener("keydown", (e) => e.key === "Escape" && close());

// One figure at a time, so that the page can be read and scrolled meanwhile.
(async () => {
  for (const [i, plot] of document.querySelectorAll(".plot").entries()) {
    await draw(plot, figures[i]);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "yes";
})();
