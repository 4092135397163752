
// The page of `flowcensus estimate`.

const sizeTitle = `Flow size in ${data.unit}`;

/** Rows of `sizes`, `tail` and `buckets` in one form. */
function ranges(rows) {
  return rows.map((entry) => {
    const from = entry.from ?? entry.size;
    const to = entry.to ?? from;
    return {...entry, from, to, width: to - from + 1, name: to > from ? `${count(from)}–${count(to)}` : count(from)};
  });
}

const buckets = ranges(data.buckets);
const sizes = ranges(data.sizes);
const exact = [...buckets, ...sizes].every((range) => !(range.theta_stderr > 0 || range.ccdf_stderr > 0));

/** Each has x, value, stderr, and perhaps truth and tip. The band of a value near zero runs off the bottom. */
function estimatePlot(description, yTitle, points, extra) {
  const [lowest, highest] = extent(points.map((point) => log(point.value)), [-1, 0]);
  const floor = lowest - 0.3;
  const clipped = (value) => Math.max(log(value) ?? -Infinity, floor - 1);
  const edges = points.map(({x, value, stderr}) =>
    ({x, low: clipped(value - z95 * stderr), high: clipped(value + z95 * stderr)}));
  const top = Math.min(extent(edges.map((edge) => edge.high))[1], highest + 1);
  const marks = extra?.data.map((point) => point.y) ?? [];
  return plot(description, logAxis(sizeTitle, extent(points.map((point) => point.x))),
    logAxis(yTitle, [floor, extent([top, highest, ...marks])[1]]),
    dashed("Truth", theme.second, points.map(({x, truth}) => ({x, y: log(truth)}))),
    line(exact ? "Counted" : "Estimate", theme.main, points.map(({x, value, tip}) => ({x, y: log(value), tip}))),
    extra, !exact && band("95% interval", theme.main, edges));
}

function tipOf(what, share, stderr) {
  return `${what}: ${percent(share)} of flows ${margin(stderr, percent)}`;
}

/** Whether the rows of `sizes` in `bucket` are, as a group, clear of their noise. Picking them singly would bias. */
function resolved(bucket) {
  const inside = sizes.filter((range) => range.from >= bucket.from && range.to <= bucket.to);
  const share = bucket.theta / inside.length;
  const noise = Math.sqrt(inside.reduce((sum, range) => sum + range.theta_stderr ** 2, 0) / inside.length);
  const whole = inside.at(-1)?.to === bucket.to;
  return whole && (inside.length === 1 || (share > 4 * noise && share * data.sampled_flows >= 20));
}

function densityPoint(range, size) {
  return {
    x: log(size), value: range.theta / range.width, stderr: range.theta_stderr / range.width,
    truth: range.true_theta / range.width, tip: tipOf(`${range.name} ${data.unit}`, range.theta, range.theta_stderr),
  };
}

function distributionCard() {
  const shown = buckets.filter((bucket) => bucket.from > 0);
  const pooledFrom = shown.find((bucket) => !resolved(bucket))?.from ?? Infinity;
  const single = sizes.filter((range) => range.from > 0 && range.from < pooledFrom);
  const pooled = shown.filter((bucket) => bucket.from >= pooledFrom);
  const middle = (range) => densityPoint(range, Math.sqrt(range.from * range.to));
  const points = [...single.map(middle),
    ...pooled.flatMap((bucket) => [bucket.from - 0.5, bucket.to + 0.5].map((size) => densityPoint(bucket, size)))];
  const clear = sizes.filter((range) => range.from >= pooledFrom && range.theta > 5 * range.theta_stderr).map(middle);
  const note = [`The share of flows of each size${pooled.length > 0 ? `; from ${count(pooledFrom)} up, its mean over
    each doubling` : ""}.`, points.some((point) => point.value <= 0) &&
      (exact ? "A gap holds no flows." : "A gap is an estimate of zero or less.")];
  return card("Distribution", note.filter(Boolean).join(" "), estimatePlot("Distribution", "Share of flows", points,
    dots("Single sizes", `${theme.main}80`, clear.map(({x, value, tip}) => ({x, y: log(value), tip})))));
}

function ccdfCard() {
  const all = [...sizes, ...ranges(data.tail)].filter((range) => range.from > 0);
  const last = all.findLastIndex((range) => range.ccdf !== 0);
  const points = all.slice(0, Math.max(last + 1, 1)).map((range) => ({
    x: log(range.from), value: range.ccdf, stderr: range.ccdf_stderr, truth: range.true_ccdf,
    tip: tipOf(`${count(range.from)} ${data.unit} or more`, range.ccdf, range.ccdf_stderr),
  }));
  const rises = points.some((point, i) => point.value > 1.5 * points[i - 1]?.value);
  const note = "The share of flows of this size or more." +
    (rises ? " Its rises are sampling noise, which the nonneg estimator smooths away." : "");
  return card("CCDF", note, estimatePlot("CCDF", "Share of flows", points));
}

function miceCard() {
  const limits = data.unit === "bytes" ? [1, 1024, 16384, 1048576] : [2, 8, 32, 128];
  const rows = limits.map((limit) => {
    const above = buckets.find((bucket) => bucket.from >= limit) ?? {ccdf: 0};
    const name = limit === 1 ? "No data" : limit === 2 ? "One packet" : `Under ${count(limit)} ${data.unit}`;
    return [name, count(data.flows * (1 - above.ccdf)), shareBar(1 - above.ccdf, above.ccdf_stderr)];
  });
  return card("Mice", "How many of the flows are small.", table(["Size", "Flows", "Share of flows"], rows));
}

function elephantsCard() {
  const rows = data.largest_flows.map((top) => [percent(top.flow_share), `≥ ${count(top.min_packets)}`,
    shareBar(top.packet_share, top.packet_share_stderr), shareBar(top.byte_share, top.byte_share_stderr)]);
  return card("Elephants", "How much the largest flows carry.", rows.length === 0 ? nothing("Not estimated")
    : table(["Largest", "Packets", "Share of packets", "Share of bytes"], rows));
}

function removedBias(bias) {
  return `the mean size would be off by ${number(bias.mean_size_bias)} ${margin(bias.mean_size_bias_stderr, number)},
    and the CCDF by up to ${number(bias.ccdf_bias)} ${margin(bias.ccdf_bias_stderr, number)}, at size
    ${count(bias.ccdf_bias_size)}`;
}

function auditCard({audit}) {
  return audit && card("Inference bias, measured and removed",
    `${counted(audit.flows, "audit flow")} had their packets counted exactly as well as inferred. Without them,
    ${removedBias(audit)}.`);
}

function calibrationCard({calibration}) {
  return calibration && card("Inference bias, partly removed",
    `The inferred sizes were calibrated by how many packets of each flow were sampled. Without that,
    ${removedBias(calibration)}. Audit flows would remove the rest.`);
}

function bucketsCard() {
  const rows = buckets.map((bucket) => [bucket.name, count(bucket.theta * data.flows),
    shareBar(bucket.theta, bucket.theta_stderr), shareBar(bucket.ccdf, bucket.ccdf_stderr)]);
  return element("details.card", element("summary", "The numbers"),
    table([sizeTitle, "Flows", "Share of flows", "This size or more"], rows));
}

function headline() {
  const withUnit = (stderr) => `${margin(stderr, number)} ${data.unit}`;
  const quantile = (name, level) => {
    const found = data.quantiles.find((entry) => entry.level === level);
    return found && [name, count(found.size), withUnit(found.size_stderr)];
  };
  const packets = data.input.counters.packets;
  const truth = known(data.true_mean_size) ? `; truth ${number(data.true_mean_size)}` : "";
  return tiles(
    ["Flows", count(data.flows), margin(data.flows_stderr, count) || "no sampling error"],
    ["Mean size", number(data.mean_size), withUnit(data.mean_size_stderr) + truth],
    quantile("Median", 0.5), quantile("99th percentile", 0.99),
    ["Sampled flows", count(data.sampled_flows), `from ${counted(packets, "packet")}`]);
}

function subtitle({input, estimator}) {
  const rate = (name) => {
    const [low, high] = [input[`${name}_min`], input[`${name}_max`]];
    return `${name} = ${number(low)}${high > low ? ` to ${number(high)}` : ""}`;
  };
  const [from, to] = [utc(input.start), utc(input.end)];
  const period = to === from ? from : `${from} to ${to.startsWith(from.slice(0, 11)) ? to.slice(11) : to}`;
  return [`${period} UTC`, counted(input.bins, "bin"),
    `${(input.methods ?? []).join(", ")} with ${rate("p_f")}, ${rate("p_p")}`, `${estimator} estimator`,
    !exact && "± is a 95% interval"];
}

const estimated = buckets.length > 0;
show(`TCP flow sizes at ${listed(data.input.probes)}`, subtitle(data),
  warnings(data.warnings), headline(),
  estimated ? row(distributionCard(), ccdfCard())
    : card("Distribution", "", nothing("These bins give no distribution. The warnings say why.")),
  estimated && row(miceCard(), elephantsCard()),
  timelineCard(data), auditCard(data), calibrationCard(data), estimated && bucketsCard());
