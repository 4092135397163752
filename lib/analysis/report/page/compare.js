
// The page of `flowcensus compare`.

const methods = data.methods ?? [];
const measured = methods.filter((method) => method.ccdf);
const sizeTitle = "Flow size in packets";

function hasTrueCounts(method) {
  return method.method === "ds" && method.packet_counts === "true";
}

function colourOf(method) {
  return {true: "#ee8f96", held: "#8c1d40"}[method.packet_counts] ?? methodColours[method.method];
}

/** With true counts it is wide and behind, as good inference gives the same line. */
function methodLine(method, points) {
  return line(method.label, colourOf(method), points, hasTrueCounts(method) ? {borderWidth: 4.5, order: 1}
    : {borderWidth: 1.5});
}

/** `values` are at data.sizes. */
function atSizes(name, values, place) {
  return values.map((value, i) =>
    ({x: log(data.sizes[i]), y: place(value), tip: `${name} at size ${count(data.sizes[i])}: ${number(value)}`}));
}

/** The truth sets the axes, so that one wild estimate does not flatten the rest. */
function ccdfCard(title, note, rows) {
  const truth = line("Truth", theme.ink, atSizes("Truth", data.true_ccdf, log), {borderDash: [5, 4], order: -1});
  const lines = rows.map((method) => methodLine(method, atSizes(method.label, method.ccdf, log)));
  return card(title, note, plot(title, logAxis(sizeTitle, xExtent([truth])),
    logAxis("CCDF", [yExtent([truth])[0] - 0.2, 0.2]), truth, lines));
}

function biasCard() {
  const lines = measured.map((method) => methodLine(method, atSizes(method.label,
    method.mean_ccdf.map((share, i) => (known(share) ? share - data.true_ccdf[i] : null)), (gap) => gap)));
  const reach = (dataset) => Math.max(...yExtent([dataset]).map(Math.abs));
  const limit = 4 * lines.map(reach).sort((a, b) => a - b)[Math.floor(lines.length / 2)];
  const near = lines.filter((dataset) => reach(dataset) <= limit);
  const far = lines.filter((dataset) => !near.includes(dataset)).map((dataset) => dataset.label);
  const note = "The CCDF averaged over the runs, less the truth: noise fades, and bias stays." +
    (far.length > 0 ? ` Too large to show: ${far.join("; ")}.` : "");
  return card("Error of the mean estimate", note,
    plot("Error", logAxis(sizeTitle, xExtent(near)), linearAxis("Share of flows", yExtent(near), number), near));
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
  const name = (method) => swatch(colourOf(method), method.label);
  const columns = {
    ccdf_gap: "CCDF gap", ccdf_gap_of_mean: "Gap of the mean", wmre: "WMRE", variance_ratio: "Variance / bound",
    mean_error: "Error in mean", tail_error: "Error in tail", p_f: "p_f", p_p: "p_p", ppr: "PPR", esr: "ESR",
    dram_accesses_per_packet: "DRAM / packet",
  };
  const figures = (method) => [name(method), ...Object.keys(columns).map((key) => number(method[key]))];
  const verdict = ({status, reason}) => sentence(`${status[0].toUpperCase()}${status.slice(1)}: ${reason}`);
  const ranked = measured.filter((method) => method.status === "ok").sort((a, b) => a.ccdf_gap - b.ccdf_gap);
  const rest = methods.filter((method) => method.status !== "ok").flatMap((method) =>
    (measured.includes(method) ? [figures(method), ["", verdict(method)]] : [[name(method), verdict(method)]]));
  const note = `The CCDF gap is a run's largest error at any size, averaged over the runs. WMRE is the weighted mean
    relative error. The errors in the mean size and in the tail, the share of flows of ${count(data.tail_size)} packets
    or more, are relative too. PPR is the share of packets processed, and ESR the share recorded.`;
  return card("Methods, best first", note,
    table(["Method", ...Object.values(columns)], [...ranked.map(figures), ...rest]));
}

const dual = measured.filter((method) => method.method === "ds" || method.method === "ds-noseq");
const rivals = measured.filter((method) => method.method !== "ds-noseq" && !hasTrueCounts(method));
show(`Sampling methods compared on ${listed(data.captures.map((path) => path.split("/").at(-1)), 2)}`,
  [`${counted(data.flows, "flow")} of ${counted(data.packets, "packet")}`, `mean size ${number(data.mean_size, 4)}`,
    `equal ${data.normalise.toUpperCase()} of ${number(data.rate)}`, counted(data.repeats, "run"),
    `${data.inference} inference`, `${data.estimator} estimator`],
  warnings(data.warnings),
  row(ccdfCard("One run of each method", "Each estimated CCDF beside the exact count.", rivals),
    dual.length > 0 && ccdfCard("Dual Sampling and sequence numbers",
      "With the true packet count, the inferred one, and no sequence numbers.", dual),
    measured.length > 0 && biasCard(), varianceCard()),
  methodsCard(), adviceCard(data));
