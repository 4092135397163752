
// The estimate's distribution: its plots and tables, in packets, bytes or seconds.

const timed = data.unit === "seconds";
const sizeTitle = timed ? "Flow duration" : `Flow size in ${data.unit}`;

function sizeText(size, digits) {
  return timed ? timeSpan(size, digits) : digits || size % 1 !== 0 ? number(size, digits) : count(size);
}

function sizeWithUnit(size) {
  return timed ? timeSpan(size) : `${sizeText(size)} ${size === 1 ? data.unit.slice(0, -1) : data.unit}`;
}

function rangeName({from, to}) {
  if (timed) {
    return from > 0 ? `${timeSpan(from)}–${timeSpan(to + 1e-6)}` : `under ${timeSpan(to + 1e-6)}`;
  }
  const short = (size) => (size >= 1e6 ? compact(size) : count(size));
  return to > from ? `${short(from)}–${short(to)}` : count(from);
}

/** Rows of `sizes`, `tail` and `buckets` in one form. */
function ranges(rows) {
  return rows.map((entry) => {
    const from = entry.from ?? entry.size;
    const to = entry.to ?? from;
    return {...entry, from, to, width: to - from + 1, name: rangeName({from, to})};
  });
}

const buckets = ranges(data.buckets);
const sizes = ranges(data.sizes);
const exact = [...buckets, ...sizes].every((range) => !(range.theta_stderr > 0 || range.ccdf_stderr > 0));

function sizeAxis(logs) {
  return logAxis(sizeTitle, extent(logs), timed ? (tick) => timeSpan(10 ** tick) : undefined);
}

function shareAxis(logs) {
  return logAxis("Share of flows", logs, (tick) => (tick > -5.5 ? percent(10 ** tick) : magnitude(tick)));
}

/**
 * Each curve is {label, colour, points}, and each point has x, value, stderr, and perhaps truth and tip. The band of a
 * value near zero runs off the bottom.
 */
function sharePlot(description, curves, extra) {
  const all = curves.flatMap((curve) => curve.points);
  const [lowest, highest] = extent(all.map((point) => log(point.value)), [-1, 0]);
  const floor = lowest - 0.3;
  const clipped = (value) => Math.max(log(value) ?? -Infinity, floor - 1);
  const edges = (points) => points.map(({x, value, stderr}) =>
    ({x, low: clipped(value - z95 * stderr), high: clipped(value + z95 * stderr)}));
  const top = Math.min(extent(edges(all).map((edge) => edge.high))[1], highest + 1);
  const marks = extra?.data.map((point) => point.y) ?? [];
  return plot(description, sizeAxis(all.map((point) => point.x)), shareAxis([floor, extent([top, highest, ...marks])[1]]),
    dashed("Truth", theme.second, all.map(({x, truth}) => ({x, y: log(truth)}))),
    curves.map(({label, colour, points}) => line(label, colour, points.map(({x, value, tip}) => ({x, y: log(value), tip})))),
    extra, curves.map(({colour, points}) => points.some((point) => point.stderr > 0) &&
      band(curves.length === 1 ? "95% interval" : "", colour, edges(points))));
}

function ownCurve(points) {
  return [{label: exact ? "Counted" : "Estimate", colour: theme.main, points}];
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

function densityCard() {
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
  return card("Distribution", note.filter(Boolean).join(" "), sharePlot("Distribution", ownCurve(points),
    dots("Single sizes", `${theme.main}80`, clear.map(({x, value, tip}) => ({x, y: log(value), tip})))));
}

/** Bars of each bucket's share. Each set is {label, colour, buckets}; `marked` names the buckets to star. */
function bucketPlot(description, sets, marked = new Set()) {
  const longest = ranges(sets.map((set) => set.buckets).reduce((a, b) => (b.length > a.length ? b : a)));
  const share = (set, i) => set.buckets[i] ?? {theta: 0};
  const first = Math.max(0, longest.findIndex((_, i) => sets.some((set) => share(set, i).theta !== 0)));
  const shown = longest.map((range, i) => ({...range, i})).slice(first);
  return barPlot(description, `${sizeTitle}, from`,
    shown.map(({from}) => `${timed ? timeSpan(from) : powerOfTwo(from)}${marked.has(from) ? " ★" : ""}`),
    sets.map((set) => ({...set, bars: shown.map(({name, i}) =>
      ({value: share(set, i).theta, tip: tipOf(name, share(set, i).theta, share(set, i).theta_stderr)}))})));
}

/** Single sizes are worth drawing only in packets, and of many flows. */
function distributionCard() {
  if (data.unit === "packets" && data.sampled_flows >= 300) {
    return densityCard();
  }
  const note = !timed ? "The share of flows in each range of sizes." : `From a flow's first sampled packet to its last.${
    data.lower_bound ? " Not every packet was sampled, so each is a lower bound." : ""}`;
  const truth = known(data.true_mean_size) &&
    {label: "Truth", colour: theme.second, buckets: data.buckets.map((bucket) => ({...bucket, theta: bucket.true_theta, theta_stderr: 0}))};
  return card(timed ? "Durations" : "Distribution", note,
    bucketPlot("Distribution", [{label: "Estimate", colour: theme.main, buckets: data.buckets}, truth].filter(Boolean)));
}

/** `of` has `sizes` and `tail`, as the estimate has. */
function ccdfPoints(of) {
  const all = ranges([...of.sizes, ...of.tail]).filter((range) => range.from > 0);
  const last = all.findLastIndex((range) => range.ccdf !== 0);
  const first = timed ? Math.max(0, all.findIndex((range) => range.ccdf < 1) - 3) : 0;
  return all.slice(first, Math.max(last + 1, 1)).map((range) => ({
    x: log(range.from), value: range.ccdf, stderr: range.ccdf_stderr, truth: range.true_ccdf,
    tip: tipOf(`${sizeWithUnit(range.from)} or more`, range.ccdf, range.ccdf_stderr),
  }));
}

const ccdfNote = `The share of flows ${timed ? "that last this long or longer" : "of this size or more"}.`;

function ccdfCard() {
  const points = ccdfPoints(data);
  const rises = points.some((point, i) => point.value > 1.5 * points[i - 1]?.value);
  return card("The tail (CCDF)",
    ccdfNote + (rises ? " Its rises are sampling noise, which the nonneg estimator smooths away." : ""),
    sharePlot("CCDF", ownCurve(points)));
}

function miceCard() {
  const limits = {bytes: [1, 1024, 16384, 1048576], packets: [2, 8, 32, 128], seconds: [0.1, 1, 10, 300]}[data.unit];
  const names = timed ? {} : {1: "No data", 2: "One packet"};
  const rows = limits.map((limit) => {
    const above = buckets.find((bucket) => bucket.from >= limit) ?? {ccdf: 0};
    return [names[limit] ?? `Under ${sizeWithUnit(limit)}`, count(data.flows * (1 - above.ccdf)),
      shareBar(1 - above.ccdf, above.ccdf_stderr)];
  });
  return card(timed ? "Short flows" : "Mice", `How many of the flows are ${timed ? "soon over" : "small"}.`,
    table([timed ? "Duration" : "Size", "Flows", "Share of flows"], rows));
}

function elephantsCard() {
  const rows = data.largest_flows.map((top) => [percent(top.flow_share), `≥ ${count(top.min_packets)}`,
    shareBar(top.packet_share, top.packet_share_stderr), shareBar(top.byte_share, top.byte_share_stderr)]);
  return !timed && card("Elephants", "How much the largest flows carry.", rows.length === 0
    ? nothing("There are too few flows to say.") : table(["Largest", "Packets", "Share of packets", "Share of bytes"], rows));
}

function bucketsCard() {
  const rows = buckets.map((bucket) => [bucket.name, count(bucket.theta * data.flows),
    shareBar(bucket.theta, bucket.theta_stderr), shareBar(bucket.ccdf, bucket.ccdf_stderr)]);
  return folded("The numbers", table([sizeTitle, "Flows", "Share of flows", "This or more"], rows));
}
