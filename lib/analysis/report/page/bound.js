
// The page of `flowcensus bound`.

const methods = data.methods ?? [];
const sizeTitle = "Flow size in packets";

/** `logs` has a value for each size from 1. */
function bySize(name, logs) {
  return logs.map((y, i) => ({x: log(i + 1), y, tip: `${name} at size ${count(i + 1)}: ${magnitude(y)}`}));
}

/** Methods with the same bound would hide each other, so later ones are dashed, ever more sparsely. */
function methodLines(rows, logsOf) {
  return rows.map((method, i) => {
    const same = (earlier) => logsOf(earlier).every((y, k) => Math.abs(y - logsOf(method)[k]) < 0.02);
    const twins = rows.slice(0, i).filter(same).length;
    return line(method.method, methodColours[method.method], bySize(method.method, logsOf(method)),
      twins > 0 ? {borderDash: [16 / (twins + 1), 16 - 16 / (twins + 1)], order: -twins} : {});
  });
}

/** Shows no more than three decades above the best method, and says who is out of sight. */
function boundCards() {
  const lines = methodLines(methods, (method) => method.log10_stddev);
  const drawn = lines.filter((dataset) => dataset.data.some((point) => known(point.y)));
  if (drawn.length === 0) {
    return [card("Least possible error", "", nothing("There is no error to draw."))];
  }
  const [low, high] = yExtent(drawn);
  const top = Math.min(high, Math.min(...drawn.map((dataset) => yExtent([dataset])[1])) + 3);
  const leaving = drawn.filter((dataset) => yExtent([dataset])[1] > top).map((dataset) => dataset.label);
  const note = `The Cramér-Rao bound on the standard deviation of each size's share, from ${number(data.flows)}
    flow${data.flows === 1 ? "" : "s"}. Lower is better.`;
  const inSight = drawn.filter((dataset) => yExtent([dataset])[0] <= top);
  const near = plot("Bound", logAxis(sizeTitle, xExtent(drawn)),
    logAxis("Standard deviation", [low, Math.min(top, yExtent(inSight)[1])]), inSight);
  return [card("Least possible error", note, near), leaving.length > 0 &&
    card("The whole range", `The same bounds, with those that leave the first plot: ${leaving.join(", ")}.`,
      logPlot("All bounds", sizeTitle, "Standard deviation", methodLines(methods, (method) => method.log10_stddev)))];
}

function thetaCard() {
  const shares = line("Share", theme.ink, bySize("Share", data.theta.map(log)));
  return card("The traffic", "The share of flows of each size, which the bounds assume.",
    logPlot("Distribution", sizeTitle, "Share of flows", [shares]));
}

function gainCard() {
  const gaining = methods.filter((method) => method.seq_gain?.log10_stddev_gain.some((gain) => gain > 1e-9));
  return gaining.length > 0 && card("What sequence numbers add",
    `The bound without them over the bound with them, for ${gaining.map((method) => method.method).join(", ")}.`,
    logPlot("Gain", sizeTitle, "Times better", methodLines(gaining, (method) => method.seq_gain.log10_stddev_gain)));
}

function curveCards({ds_curve: curve, normalise, rate}) {
  if (!curve?.points) {
    return [];
  }
  const along = (points, valueOf, what) => points.map((point) => ({
    x: log(point.p_p), y: valueOf(point),
    tip: `p_f = ${number(point.p_f)}, p_p = ${number(point.p_p)}${what ? `: ${magnitude(valueOf(point))}` : ""}`,
  }));
  const best = (valueOf, what) => dots("Best for all sizes", theme.second, along([curve.best], valueOf, what),
    {pointRadius: 5, order: -1});
  const [total, first, p_f] = [(p) => p.log10_stddev_total, (p) => p.log10_stddev_size_1, (p) => log(p.p_f)];
  const budget = `${normalise.toUpperCase()} ${number(rate)}`;
  return [
    card("Dual Sampling's choices", `The pairs of rates that cost ${budget}.`,
      logPlot("Rates", "p_p", "p_f", [line("Equal cost", theme.main, along(curve.points, p_f)), best(p_f)])),
    card("Dual Sampling's error", "The bound along that curve.", logPlot("Error", "p_p", "Standard deviation", [
      line("All sizes together", theme.main, along(curve.points, total, true)),
      dashed("Size 1", theme.ink, along(curve.points, first, true)), best(total, true)])),
  ];
}

function methodsCard() {
  const needs = known(data.target_stddev);
  const name = (method) => swatch(methodColours[method.method], method.method);
  const bound = (logValue) => (logValue === null ? "0" : magnitude(logValue));
  const rows = methods.map((method) => [name(method),
    ...[method.p_f, method.p_p, method.ppr, method.esr].map((value) => number(value)),
    bound(method.log10_stddev[0]), bound(extent(method.log10_stddev, [null, null])[1]),
    ...(needs ? [bound(method.log10_flows_needed)] : [])]);
  return card("Methods", "PPR is the share of packets that a method processes, and ESR the share that it records.",
    table(["Method", "p_f", "p_p", "PPR", "ESR", "Bound at size 1", "Largest bound",
      ...(needs ? [`Flows for ${number(data.target_stddev)}`] : [])],
    [...rows, ...data.infeasible.map((method) => [name(method), `Infeasible: ${method.reason}`])]));
}

const plots = [...boundCards(), thetaCard(), gainCard(), ...curveCards(data)];
show("Bounds on the error of each method",
  [data.distribution, `sizes 1 to ${count(data.max_size)}`, `mean ${number(data.mean_size, 4)} packets`,
    data.normalise && `equal ${data.normalise.toUpperCase()} of ${number(data.rate)}`],
  warnings(data.warnings), row(...plots), methodsCard(), adviceCard(data));
