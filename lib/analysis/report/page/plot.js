
// Plots. A logarithmic axis is a linear one over logarithms, since bounds go far past the range of a double.

const theme = Object.fromEntries(["ink", "quiet", "rule", "main", "second"].map((name) =>
  [name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim()]));

const methodColours = {
  "ds": theme.main, "ds-noseq": "#3fb2d6", "fs": "#1b9e62", "sh": theme.second, "ps": "#8a94a3",
  "ps-seq": "#8c5a4b", "ps-syn": "#d457a6", "ps-syn-seq": "#8659d6", "ps-syn-fin-seq": "#9db022",
};

Chart.defaults.color = theme.quiet;
Chart.defaults.borderColor = theme.rule;
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.animation = false;
Chart.defaults.maintainAspectRatio = false;

/** Null, which breaks a line, for what a logarithmic axis cannot show. */
function log(value) {
  return value > 0 ? Math.log10(value) : null;
}

/** The least and the greatest of the known `values`, or `otherwise`. */
function extent(values, otherwise = [0, 1]) {
  const all = values.filter(known);
  return all.length > 0 ? [all.reduce((a, b) => Math.min(a, b)), all.reduce((a, b) => Math.max(a, b))] : otherwise;
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step - 1e-9);
  return Array.from({length: Math.floor(to / step + 1e-9) - first + 1}, (_, i) => (first + i) * step);
}

/** The least of 1, 2, 5, 10... times a power of ten that is `least` or more. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * (1 - 1e-9));
}

function fixedAxis(title, min, max, ticks, label) {
  return {
    type: "linear", min, max,
    title: {display: Boolean(title), text: title},
    afterBuildTicks: (axis) => { axis.ticks = ticks.map((value) => ({value})); },
    ticks: {callback: label, maxRotation: 0, autoSkipPadding: 10},
  };
}

/** `low` and `high` are logarithms. */
function logAxis(title, [low, high], label = (tick) => magnitude(tick)) {
  const pad = Math.max(0.02 * (high - low), (0.5 - (high - low)) / 2);
  const [min, max] = [low - pad, high + pad];
  const factors = max - min < 1 ? [1, 1.5, 2, 3, 4, 5, 7] : max - min < 3 ? [1, 2, 5] : [1];
  const step = roundStep(Math.max(1, (max - min) / 10));
  const ticks = multiples(step, min - 1, max).flatMap((power) => factors.map((factor) => power + Math.log10(factor)));
  return fixedAxis(title, min, max, ticks.filter((tick) => tick >= min && tick <= max), label);
}

/** From zero, or from below it. */
function linearAxis(title, [low, high], label, lines = 6) {
  const [min, max] = [Math.min(low, 0), Math.max(high, 0) || (low < 0 ? 0 : 1)];
  const step = roundStep((max - min) / lines);
  const [from, to] = [Math.floor(min / step) * step, Math.ceil(max / step - 1e-9) * step];
  return fixedAxis(title, from, to, multiples(step, from, to), (tick) => label(tick));
}

/** `points` are {x, y, tip}; one without a tip has no tooltip. A point between two gaps is drawn as a dot. */
function line(label, colour, points, style = {}) {
  const alone = (i) => !known(points[i - 1]?.y) && !known(points[i + 1]?.y);
  return {
    label, data: points, borderColor: colour, backgroundColor: colour, borderWidth: 2, borderJoinStyle: "round",
    showLine: true, pointRadius: points.map((_, i) => (points.length <= 12 || alone(i) ? 2.5 : 0)), ...style,
  };
}

function dots(label, colour, points, style = {}) {
  return line(label, colour, points, {showLine: false, pointRadius: 2, borderWidth: 0, ...style});
}

function dashed(label, colour, points) {
  return line(label, colour, points, {borderDash: [5, 4], borderWidth: 1.5});
}

/** The area between `low` and `high` of each point. */
function band(label, colour, points) {
  const edge = (key) => points.map((point) => ({x: point.x, y: point[key]}));
  const style = {borderWidth: 0, pointRadius: 0, pointHoverRadius: 0, backgroundColor: `${colour}38`, order: 1};
  return [line("", colour, edge("low"), style), line(label, colour, edge("high"), {...style, fill: "-1"})];
}

function canvas(description, configuration) {
  const surface = element("canvas");
  surface.setAttribute("role", "img");
  surface.setAttribute("aria-label", description);
  pendingPlots.push(() => new Chart(surface, configuration));
  return element("div.plot", surface);
}

Chart.Interaction.modes.nearestTip = (chart, event) => {
  let nearest = [];
  let least = 60;
  for (const meta of chart.getSortedVisibleDatasetMetas()) {
    meta.data.forEach((point, index) => {
      const distance = Math.hypot(point.x - event.x, point.y - event.y);
      if (distance < least && !point.skip && chart.data.datasets[meta.index].data[index].tip) {
        [least, nearest] = [distance, [{element: point, datasetIndex: meta.index, index}]];
      }
    });
  }
  return nearest;
};

function legendItems(chart) {
  return chart.data.datasets.map((dataset, datasetIndex) => ({
    text: dataset.label, datasetIndex, hidden: !chart.isDatasetVisible(datasetIndex), fontColor: theme.quiet,
    pointStyle: dataset.fill ? "rect" : "line", fillStyle: dataset.backgroundColor, strokeStyle: dataset.borderColor,
    ...(dataset.showLine ? {lineDash: dataset.borderDash, lineWidth: dataset.fill ? 0 : 2.5}
      : {lineDash: [0, 8], lineCap: "round", lineWidth: 5}),
  })).filter((item) => item.text);
}

function plot(description, x, y, ...series) {
  const datasets = series.flat(2).filter((dataset) => dataset && dataset.data.some((point) => known(point.y)));
  const legend = {
    display: datasets.filter((dataset) => dataset.label).length > 1,
    position: "bottom",
    labels: {usePointStyle: true, pointStyleWidth: 22, boxHeight: 7, generateLabels: legendItems},
  };
  const tooltip = {displayColors: false, callbacks: {title: () => "", label: (item) => item.raw.tip}};
  return canvas(description, {
    type: "scatter",
    data: {datasets},
    options: {scales: {x, y}, interaction: {mode: "nearestTip", intersect: false}, plugins: {legend, tooltip}},
  });
}

/** Each set is {label, colour, bars}, with a {value, tip} for each of `names`. The values are shares of flows. */
function barPlot(description, xTitle, names, sets) {
  const datasets = sets.map(({label, colour, bars}) =>
    ({label, data: bars.map((bar) => bar.value), backgroundColor: colour, barPercentage: 1, maxBarThickness: 48}));
  const x = {title: {display: true, text: xTitle}, grid: {display: false}, ticks: {maxRotation: 60, autoSkipPadding: 1}};
  const y = linearAxis("Share of flows", extent(datasets.flatMap((dataset) => dataset.data)), percent);
  const legend = {display: sets.length > 1, position: "bottom", labels: {boxWidth: 12}};
  const label = (item) => sets[item.datasetIndex].bars[item.dataIndex].tip;
  return canvas(description, {
    type: "bar",
    data: {labels: names, datasets},
    options: {scales: {x, y}, plugins: {legend, tooltip: {callbacks: {title: () => "", label}}}},
  });
}

function xExtent(datasets) {
  return extent(datasets.flatMap((dataset) => dataset.data.filter((point) => known(point.y)).map((point) => point.x)));
}

function yExtent(datasets) {
  return extent(datasets.flatMap((dataset) => dataset.data.map((point) => point.y)));
}

/** Both axes logarithmic, and fitted to `datasets`. */
function logPlot(description, xTitle, yTitle, datasets) {
  return plot(description, logAxis(xTitle, xExtent(datasets)), logAxis(yTitle, yExtent(datasets)), datasets);
}
