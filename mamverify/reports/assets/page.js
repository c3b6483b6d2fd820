// Sorting, filtering, and the choice of what is shown.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const collator = new Intl.Collator("en", {numeric: true});
  const keyed = [...body.rows].map(row => {
    const cell = row.cells[heading.cellIndex];
    const text = cell.dataset.value ?? cell.textContent;
    return {row, text, number: Number(text.replace(/^(-?)inf$/, "$1Infinity"))};
  });
  // Empty cells stay last in both directions.
  keyed.sort((a, b) => !a.text - !b.text || sign * (a.number - b.number || collator.compare(a.text, b.text)));
  for (const {row} of keyed) body.append(row);
}

function filterBy(input) {
  const words = input.value.toLowerCase().split(/\s+/);
  for (const row of all("tbody tr", input.closest("section"))) {
    const text = [...row.cells].map(cell => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every(word => text.includes(word));
  }
}

function showPrecision(name) {
  for (const part of all("[data-precision]")) part.hidden = part.dataset.precision !== name;
  for (const button of all(".switch button")) button.setAttribute("aria-pressed", button.value === name);
}

function setUpGallery(gallery) {
  const groups = JSON.parse(document.getElementById(gallery.dataset.source).textContent);
  const [select, depth, shown] = ["select", ".depth input", ".shown"].map(s => gallery.querySelector(s));
  const hidden = new Set();
  const charts = html("div", {class: "charts"});

  function drawCharts() {
    const group = groups[select.selectedIndex];
    charts.replaceChildren(...group.charts.map(chart => drawChart(chart, hidden, depth?.checked)));
  }

  function highlight(label) {
    for (const series of all(".series", charts)) {
      series.classList.toggle("aside", label !== null && series.dataset.label !== label);
    }
  }

  function legendButton([label, colour]) {
    const button = html("button", {"aria-pressed": !hidden.has(label), title: "Click to hide or show"}, html("i"), label);
    button.firstChild.style.background = colour;
    button.onmouseenter = () => highlight(hidden.has(label) ? null : label);
    button.onmouseleave = () => highlight(null);
    button.onclick = () => {
      if (!hidden.delete(label)) hidden.add(label);
      button.setAttribute("aria-pressed", !hidden.has(label));
      drawCharts();
    };
    return button;
  }

  function drawGroup() {
    const group = groups[select.selectedIndex];
    const colours = new Map(group.charts.flatMap(chart => chart.series).map(s => [s.label, s.colour]));
    if (depth) depth.parentNode.hidden = !group.charts.some(chart => chart.floor);
    shown.replaceChildren(
      ...group.text.map((text, n) => html("p", {class: n ? "quiet" : ""}, text)),
      html("div", {class: "legend"}, ...[...colours].map(legendButton)),
      charts,
      ...(Object.keys(group.heat_maps).length ? [drawHeatMaps(group.heat_maps)] : []));
    drawCharts();
  }

  select.onchange = drawGroup;
  if (depth) depth.onchange = drawCharts;
  drawGroup();
}

// Links are followed by hand, since in a notebook's frame "#cases" would load the notebook.
function follow(event) {
  event.preventDefault();
  document.getElementById(event.currentTarget.getAttribute("href").slice(1)).scrollIntoView();
}

function linkCases() {
  const select = document.querySelector("#cases select");
  const places = new Map([...select?.options ?? []].map(option => [option.textContent, option.index]));
  for (const link of all("[data-case]")) {
    if (!places.has(link.textContent)) link.removeAttribute("href");
    else link.addEventListener("click", () => {
      select.selectedIndex = places.get(link.textContent);
      select.onchange();
    });
  }
}

for (const heading of all(".sortable th")) {
  heading.tabIndex = 0;
  heading.onclick = () => sortBy(heading);
  heading.onkeydown = event => { if (event.key === "Enter") sortBy(heading); };
}
for (const input of all("input[type=search]")) input.oninput = () => filterBy(input);
for (const button of all(".switch button")) button.onclick = () => showPrecision(button.value);
for (const half of all(".grid span:not(:empty)")) {
  Object.assign(half.style, shade(parseFloat(half.textContent) / half.parentNode.dataset.best || 0));
}
all(".gallery").forEach(setUpGallery);
linkCases();
for (const link of all("a[href]")) link.addEventListener("click", follow);
