// Draws what reports/charts.py describes, as SVG. Names only ever become text nodes.
"use strict";

const WIDTH = 580, HEIGHT = 340, LEFT = 62, RIGHT = 566, TOP = 10, BOTTOM = 294;
const MOST_DIGITS = 16;
// ColorBrewer's RdYlBu: red for no digits, blue for all.
const RAMP = [[165, 0, 38], [244, 109, 67], [254, 224, 144], [224, 243, 248], [116, 173, 209], [49, 54, 149]];

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function shade(share) {
  const place = Math.min(Math.max(share, 0), 1) * 0.88 * (RAMP.length - 1);
  const [from, to] = [RAMP[Math.floor(place)], RAMP[Math.ceil(place)]];
  const [r, g, b] = from.map((part, n) => Math.round(part + (to[n] - part) * (place % 1)));
  return {backgroundColor: `rgb(${r},${g},${b})`, color: 0.3 * r + 0.59 * g + 0.11 * b < 165 ? "#fff" : "#1b2230"};
}

function roundStep(span, count) {
  const unit = 10 ** Math.floor(Math.log10(span / count));
  return unit * [1, 2, 5, 10].find(factor => span / (unit * factor) <= count);
}

function logTicks(low, high) {
  const step = Math.max(1, roundStep(high - low, 7));
  const factors = high - low < 2.2 ? [1, 2, 5] : [1];
  const ticks = [];
  for (let power = Math.floor(low / step) * step; power <= high; power += step) {
    for (const factor of factors) {
      const isPlain = Math.abs(power) <= 4 && step === 1;
      const label = isPlain ? String(Number(`${factor}e${power}`)) : power ? `${factor}e${power}` : "1";
      ticks.push([power + Math.log10(factor), label]);
    }
  }
  return ticks;
}

function linearTicks(low, high) {
  const step = roundStep(high - low, 7);
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) {
    ticks.push([n * step, String(Number((n * step).toPrecision(10)))]);
  }
  return ticks;
}

function namedTicks(names) {
  const step = Math.ceil(names.length / 7);
  return names.map((name, place) => [place, name]).filter(([place]) => (names.length - 1 - place) % step === 0);
}

// Maps values to pixels between `start` and `end`. A linear axis takes in zero.
function scale(axis, values, start, end, floor) {
  const measure = axis.is_log ? Math.log10 : value => value;
  let low = values.reduce((a, b) => Math.min(a, measure(b)), axis.is_log ? Infinity : 0);
  let high = values.reduce((a, b) => Math.max(a, measure(b)), -Infinity);
  if (axis.names.length) [low, high] = [-0.03 * axis.names.length, 1.03 * axis.names.length - 1];
  const margin = high === low || (axis.is_log && high - low < 0.5) ? 0.3 : (high - low) * 0.04;
  [low, high] = [low - margin, high + margin];
  if (floor && measure(floor) < high - 1) low = Math.max(low, measure(floor));
  const pixel = place => Number((start + (end - start) * (place - low) / (high - low)).toFixed(1));
  const ticks = axis.names.length ? namedTicks(axis.names) : (axis.is_log ? logTicks : linearTicks)(low, high);
  return {
    at: value => pixel(measure(value)),
    ticks: ticks.filter(([place]) => low <= place && place <= high).map(([place, label]) => [pixel(place), label]),
  };
}

function drawSeries(series, x, y, names) {
  const group = svg("g", {class: "series", "data-label": series.label, fill: series.colour});
  const isDashed = series.style === "dashed";
  if (series.style !== "points") {
    group.append(svg("polyline", {
      points: series.points.map(([a, b]) => `${x.at(a)},${y.at(b)}`).join(" "),
      fill: "none", stroke: series.colour, "stroke-width": isDashed ? 1.3 : 2,
      "stroke-dasharray": isDashed ? "4 3" : "none", "stroke-linejoin": "round",
    }, svg("title", {}, series.label)));
  }
  const radius = {points: 5, marked: series.points.length > 20 ? 1.8 : 3}[series.style];
  for (const [a, b] of radius ? series.points : []) {
    group.append(svg("circle", {cx: x.at(a), cy: y.at(b), r: radius, "fill-opacity": 0.88},
      svg("title", {}, `${series.label}: ${names[a] ?? a}, ${b}`)));
  }
  return group;
}

function drawChart(chart, hidden, isDeep) {
  const shown = chart.series.filter(series => !hidden.has(series.label));
  const points = (shown.length ? shown : chart.series).flatMap(series => series.points);
  const x = scale(chart.x, points.map(point => point[0]), LEFT, RIGHT);
  const y = scale(chart.y, points.map(point => point[1]), BOTTOM, TOP, isDeep ? null : chart.floor);
  const area = {x: LEFT, y: TOP, width: RIGHT - LEFT, height: BOTTOM - TOP};
  const picture = svg("svg", {viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": chart.title},
    ...x.ticks.flatMap(([at, label]) => [
      svg("line", {class: "rule", x1: at, x2: at, y1: TOP, y2: BOTTOM}),
      svg("text", {x: at, y: BOTTOM + 17, "text-anchor": "middle"}, label)]),
    ...y.ticks.flatMap(([at, label]) => [
      svg("line", {class: "rule", x1: LEFT, x2: RIGHT, y1: at, y2: at}),
      svg("text", {x: LEFT - 6, y: at + 4, "text-anchor": "end"}, label)]),
    svg("text", {x: (LEFT + RIGHT) / 2, y: HEIGHT - 8, "text-anchor": "middle"}, chart.x.label),
    svg("text", {transform: `translate(11 ${(TOP + BOTTOM) / 2}) rotate(-90)`, "text-anchor": "middle"}, chart.y.label),
    ...chart.marks.map(place => svg("line", {class: "mark", x1: x.at(place), x2: x.at(place), y1: TOP, y2: BOTTOM})),
    // An inner svg clips the lines that go below the floor.
    svg("svg", {...area, viewBox: Object.values(area).join(" ")}, ...shown.map(series => drawSeries(series, x, y, chart.x.names))));
  return html("figure", {}, html("h3", {}, chart.title), html("p", {class: "quiet"}, chart.note), picture);
}

function drawHeatMaps(maps) {
  const drawn = Object.entries(maps).map(([algorithm, rows]) => {
    const cells = rows.flatMap((row, y) => [...row].flatMap((numeral, x) => {
      const digits = parseInt(numeral, MOST_DIGITS + 1);
      if (Number.isNaN(digits)) return [];
      const fill = shade(digits / MOST_DIGITS).backgroundColor;
      return [svg("rect", {x, y, width: 1, height: 1, fill}, svg("title", {}, `${digits} digits`))];
    }));
    return html("div", {}, svg("svg", {viewBox: `0 0 ${rows[0].length} ${rows.length}`}, ...cells), algorithm);
  });
  const key = Array.from({length: MOST_DIGITS + 1}, (_, digits) => {
    const swatch = html("span", {}, digits);
    Object.assign(swatch.style, shade(digits / MOST_DIGITS));
    return swatch;
  });
  return html("figure", {class: "heat"},
    html("h3", {}, "Correct digits in each entry, in float64"),
    html("p", {class: "quiet"}, "A blank entry is exactly zero. In a large matrix, a cell shows the worst entry of a block."),
    html("div", {class: "maps"}, ...drawn), html("div", {class: "scale"}, ...key));
}
