
// The estimate in parts: what it covers, each protocol, each group, the top flows, and against other bins.

const coverageCauses = {
  began_before: ["in flows that began before the capture", "#d9640d"],
  idle: ["in flows that resumed after a long pause", "#8659d6"],
  dropped: ["dropped", "#d43d51"],
  unwritten: ["in open flows, and not yet written", "#3fb2d6"],
  other_bins: ["in flows of bins outside this estimate", "#1b9e62"],
  not_measured: ["not measured", "#8c5a4b"],
  unknown: ["for a cause that these bins do not record", "#8a94a3"],
};

function coverageCard({coverage, filter}) {
  if (!known(coverage?.packets)) {
    return false;
  }
  const units = ["packets", "bytes"].filter((unit) => known(coverage[unit]));
  const lost = (unit, cause) => coverage.left_out?.[unit]?.[cause] ?? 0;
  const causes = Object.keys(coverageCauses).filter((cause) => units.some((unit) => lost(unit, cause) >= 0.0005));
  const bar = (unit) => element("div.covered", element("span", unit),
    stackedBar([[coverage[unit], theme.main], ...causes.map((cause) => [lost(unit, cause), coverageCauses[cause][1]])]),
    element("strong", withMargin(coverage, unit, percent)));
  const shares = (of) => units.filter((unit) => known(of(unit))).map((unit) => `${percent(of(unit))} of ${unit}`).join(", ");
  const rest = causes.map((cause) => element("li", swatch(coverageCauses[cause][1],
    `${shares((unit) => lost(unit, cause))}: ${coverageCauses[cause][0]}`)));
  const open = coverage.open?.packets > 0 && element("li.note",
    `Flows that were still open at the newest bin, and may grow, hold ${shares((unit) => coverage.open[unit])}.`);
  return card("Coverage", `The share of the link's ${protocolName} traffic that is in the measured flows${
    filter ? ", before the filter" : ""}.`, units.map(bar), (open || rest.length > 0) && element("ul.key", rest, open));
}

function quantileOf(of, level) {
  return of.quantiles.find((entry) => entry.level === level) ?? {};
}

/** `parts` are [name, figures]: protocols or groups. */
function partsTable(head, parts) {
  const connections = parts.some(([, of]) => known(of.connections));
  return table([head, "Flows", connections && "Connections", timed ? "Mean" : `Mean ${data.unit}`, "Median", "99th percentile",
    "Share of flows", "Share of packets", "Share of bytes"].filter(Boolean),
  parts.map(([name, of]) => [name, withMargin(of, "flows", count), connections && withMargin(of, "connections", count),
    withMargin(of, "mean_size", sizeText), ...[0.5, 0.99].map((level) => withMargin(quantileOf(of, level), "size", sizeText)),
    ...["flow", "packet", "byte"].map((what) => shareBar(of[`${what}_share`], of[`${what}_share_stderr`]))].filter(Boolean)));
}

function protocolsCard({protocols}) {
  if (!(protocols?.udp.flows > 0)) {
    return false;
  }
  const both = [["TCP", protocols.tcp, theme.main], ["UDP", protocols.udp, theme.second]];
  const drawn = both.filter(([, of]) => of.buckets?.length > 0);
  const early = protocols.udp.early_flows > 0 ? ` ${counted(Math.round(protocols.udp.early_flows), "UDP flow")} began within
    the first timeout, and so perhaps before the capture.` : "";
  return card("TCP and UDP", `UDP includes QUIC.${early}`, partsTable("Protocol", both), drawn.length > 0 && row(
    figure("The share of each protocol's flows",
      bucketPlot("Protocols", drawn.map(([label, of, colour]) => ({label, colour, buckets: of.buckets})))),
    figure(ccdfNote.slice(0, -1),
      sharePlot("CCDF by protocol", drawn.map(([label, of, colour]) => ({label, colour, points: ccdfPoints(of)}))))));
}

function groupName({key, name, rest}) {
  return rest ? "All the rest" : name ? `${key} (${name})` : key;
}

function groupsCard({groups, by}) {
  return groups && card(`Flows by ${by}`, "The groups with most flows come first.",
    groups.length > 0 ? partsTable("Group", groups.map((group) => [groupName(group), group])) : nothing("There are no flows."));
}

function topFlowsCard({top_flows: flows}) {
  const end = (address, port) => `${address?.includes(":") ? `[${address}]` : address ?? ""}:${port}`;
  return flows && card("Top flows", "The largest flows on the link, whether or not they were selected.",
    flows.length === 0 ? nothing("None was found.") : table(["From", "To", "Protocol", "Packets", "Bytes", "Start seen"],
      flows.map((flow) => [end(flow.src, flow.sport), end(flow.dst, flow.dport), flow.protocol.toUpperCase(),
        withMargin(flow, "packets", count), withMargin(flow, "bytes", count), flow.start_seen ? "yes" : "no"])));
}

function differenceRow(found) {
  const [name, format] = {
    new_flows_per_second: ["New flows a second", number],
    mean_size: [timed ? "Mean duration" : "Mean size", sizeText],
    quantile: [found.level === 0.5 ? "Median" : `${number(100 * found.level)}th percentile`, sizeText],
    theta: [`Flows of ${rangeName(found)}${timed ? "" : ` ${data.unit}`}`, percent],
    ccdf: [`Flows of ${sizeWithUnit(found.from)} or more`, percent],
    flow_share: [`${found.key}: share of flows`, percent],
    group_mean_size: [`${found.key}: mean`, sizeText],
  }[found.figure];
  const change = [found.change > 0 && "+", withMargin(found, "change", format)];
  return [name, withMargin(found, "value", format), withMargin(found, "against", format),
    found.marked ? element("strong.marked", found.change > 0 ? "▲ " : "▼ ", change) : change];
}

function comparisonCard({against}) {
  if (!against) {
    return false;
  }
  const {differences, label} = against;
  const marked = differences.filter((found) => found.marked);
  const starred = new Set(marked.filter((found) => found.figure === "theta").map((found) => found.from));
  const both = [["This estimate", data, theme.main], [label, against, theme.second]].filter(([, of]) => of.buckets.length > 0);
  const always = (found) => ["new_flows_per_second", "mean_size", "quantile"].includes(found.figure);
  const listing = (some) => table(["Figure", "This estimate", label, "Change"], some.map(differenceRow));
  const verdict = marked.length > 0 ? `${counted(marked.length, "difference")} ${marked.length > 1 ? "are" : "is"} beyond
    chance, and marked.` : "No difference is beyond chance.";
  return card(`Against ${label}`, `${periodText(against)}. Like traffic gets any mark less than 5% of the
    time, so a change must be well beyond its own ± to count.`,
    element("p", element("strong", verdict)), both.length > 0 && row(
      figure(`The share of flows in each range${starred.size > 0 ? "; ★ has changed" : ""}`, bucketPlot("Comparison",
        both.map(([name, of, colour]) => ({label: name, colour, buckets: of.buckets})), starred)),
      figure(ccdfNote.slice(0, -1), sharePlot("Both CCDFs",
        both.map(([name, of, colour]) => ({label: name, colour, points: ccdfPoints(of)}))))),
    listing(differences.filter((found) => always(found) || found.marked)),
    element("details", element("summary.note", "Every figure that was compared"), listing(differences)));
}
