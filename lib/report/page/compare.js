
// The page of `flowcensus compare`.

const methods = data.methods ?? [];
const measured = methods.filter((method) => method.status === "ok");
const sizeTitle = "Flow size in packets";

function colourOf(method) {
  return method.method === "ds" && method.packet_counts === "true" ? "#d33f49" : methodColours[method.method];
}

/** `values` are at data.sizes. */
function atSizes(name, values, place) {
  return values.map((value, i) =>
    ({x: log(data.sizes[i]), y: place(value), tip: `${name} at size ${count(data.sizes[i])}: ${number(value)}`}));
}

/** The truth sets the axes, so that one wild estimate does not flatten the rest. */
function ccdfCard(title, note, rows) {
  const truth = line("Truth", theme.ink, atSizes("Truth", data.true_ccdf, log), {borderDash: [5, 4], order: -1});
  const lines = rows.map((method) =>
    line(method.label, colourOf(method), atSizes(method.label, method.ccdf, log), {borderWidth: 1.5}));
  return card(title, note, plot(title, logAxis(sizeTitle, xExtent([truth])),
    logAxis("Share of flows of this size or more", [yExtent([truth])[0] - 0.2, 0.2]), truth, lines));
}

function biasCard() {
  const lines = measured.map((method) => line(method.label, colourOf(method), atSizes(method.label,
    method.mean_ccdf.map((share, i) => share - data.true_ccdf[i]), (gap) => gap), {borderWidth: 1.5}));
  const gaps = measured.map((method) => method.ccdf_gap_of_mean).sort((a, b) => a - b);
  const limit = 3 * gaps[Math.floor((gaps.length - 1) / 2)] || 1;
  const [low, high] = yExtent(lines);
  return card("Error of the mean estimate", "The CCDF averaged over the runs, less the truth: noise fades, bias stays.",
    plot("Error", logAxis(sizeTitle, xExtent(lines)),
      linearAxis("Share of flows", [Math.max(low, -limit), Math.min(high, limit)], number), lines));
}

function varianceCard() {
  const bySize = (name, logs) =>
    logs.map((y, i) => ({x: log(i + 1), y, tip: `${name} at size ${i + 1}: ${magnitude(y)}`}));
  const bounds = measured.map((method) =>
    line("", colourOf(method), bySize(`${method.label}, bound`, method.log10_stddev_bound),
      {borderWidth: 1.5, pointRadius: 0}));
  const spreads = measured.map((method) =>
    dots(method.label, colourOf(method), bySize(method.label, method.stddev.map(log)), {pointRadius: 3}));
  if (!spreads.some((dataset) => dataset.data.some((point) => known(point.y)))) {
    return false;
  }
  const [low, high] = yExtent(spreads);
  return card("Spread beside the bound", "Dots are the standard deviation of a size's share over the runs; lines are " +
    "the Cramér-Rao bound.", plot("Spread", logAxis(sizeTitle, xExtent([...bounds, ...spreads])),
    logAxis("Standard deviation", [low - 0.2, high + 0.2]), bounds, spreads));
}

function methodsCard() {
  const ranked = [...measured].sort((a, b) => a.ccdf_gap - b.ccdf_gap);
  const name = (method) => swatch(colourOf(method), method.label);
  const figures = ["ccdf_gap", "ccdf_gap_of_mean", "wmre", "variance_ratio", "p_f", "p_p", "ppr", "esr",
    "dram_accesses_per_packet"];
  const failed = methods.filter((method) => method.status !== "ok");
  return card("Methods, best first", "The CCDF gap is a run's largest error at any size, averaged over the runs. " +
    "WMRE is the weighted mean relative error. PPR is the share of packets processed, and ESR the share recorded.",
  table(["Method", "CCDF gap", "Gap of the mean", "WMRE", "Variance / bound", "p_f", "p_p", "PPR", "ESR",
    "DRAM / packet"], [...ranked.map((method) => [name(method), ...figures.map((key) => number(method[key]))]),
    ...failed.map((method) => [name(method), sentence(`${method.status[0].toUpperCase()}${method.status.slice(1)}: ` +
      method.reason)])]));
}

const dual = measured.filter((method) => method.method === "ds" || method.method === "ds-noseq");
const rivals = measured.filter((method) => method.method !== "ds-noseq" && !(dual.includes(method) &&
  method.packet_counts === "true"));
show(`Sampling methods compared on ${listed(data.captures.map((path) => path.split("/").at(-1)), 2)}`,
  [`${counted(data.flows, "flow")} of ${counted(data.packets, "packet")}`, `mean size ${number(data.mean_size, 4)}`,
    `equal ${data.normalise.toUpperCase()} of ${number(data.rate)}`, counted(data.repeats, "run"),
    `${data.inference} inference`, `${data.estimator} estimator`],
  warnings(data.warnings),
  row(ccdfCard("One run of each method", "Each estimated CCDF beside the exact count.", rivals),
    dual.length > 0 && ccdfCard("Dual Sampling and sequence numbers",
      "With the true packet count, the inferred one, and no sequence numbers.", dual),
    measured.length > 0 && biasCard(), varianceCard()),
  methodsCard());
