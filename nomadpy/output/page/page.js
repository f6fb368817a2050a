"use strict";
const { figures, cards } = JSON.parse(document.getElementById("run").textContent);
const card = document.getElementById("card");
const pointer = { x: 0, y: 0 };
const GAP = 14; // pixels between the pointer and the card

const LAYOUT = {
  font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
  margin: { l: 56, r: 12, t: 30, b: 44 },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant", tracegroupgap: 0 },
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
  const showlegend = !plot.closest("figure").previousElementSibling;
  await Plotly.newPlot(plot, data, { ...structuredClone(LAYOUT), showlegend, ...layout }, CONFIG);
  plot.on("plotly_hover", ({ points }) => {
    if (card.classList.contains("kept")) return;
    show(points[0].customdata);
    outline(plot, points[0]);
  });
  plot.on("plotly_unhover", () => {
    if (card.classList.contains("kept")) return;
    close();
    outline(plot, null);
  });
  plot.on("plotly_click", ({ points }) => {
    show(points[0].customdata);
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
