
// The page of `flowcensus estimate`.

const protocolName = {tcp: "TCP", udp: "UDP", all: "TCP and UDP"}[data.protocol ?? "tcp"];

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

function headline() {
  const notes = (...all) => all.filter(Boolean).join("; ");
  const size = (name, of, key, ...more) => known(of[key]) && [name, `${timed && data.lower_bound ? "≥ " : ""}${sizeText(of[key])}`,
    notes(`${margin(of[`${key}_stderr`], sizeText)} ${timed ? "" : data.unit}`.trim(), ...more)];
  return tiles(
    ["Flows", count(data.flows), notes(margin(data.flows_stderr, count),
      data.sampled_flows === data.flows ? "each was recorded" : `${count(data.sampled_flows)} sampled`)],
    known(data.connections) && ["Connections", count(data.connections), margin(data.connections_stderr, count)],
    size(timed ? "Mean duration" : "Mean size", data, "mean_size", data.thin_tail && "few large flows were sampled",
      known(data.true_mean_size) && `truth ${number(data.true_mean_size)}`),
    size("Median", quantileOf(data, 0.5), "size"), size("99th percentile", quantileOf(data, 0.99), "size"),
    known(data.concurrent_peak) && ["Peak at once", `${data.lower_bound ? "≥ " : ""}${count(data.concurrent_peak)}`,
      notes(margin(data.concurrent_peak_stderr, count), `mean ${number(data.concurrent_mean)}`)]);
}

function periodText({input}) {
  const [from, to] = [utc(input.start), utc(input.end)];
  return `${to === from ? from : `${from} to ${to.startsWith(from.slice(0, 11)) ? to.slice(11) : to}`} UTC`;
}

function subtitle({input, estimator, filter}) {
  const rate = (name) => {
    const [low, high] = [input[`${name}_min`], input[`${name}_max`]];
    return `${name} = ${number(low)}${high > low ? ` to ${number(high)}` : ""}`;
  };
  return [periodText(data), filter && element("strong", `only ${filter}`), counted(input.bins, "bin"),
    counted(input.counters.packets, "packet"), `${(input.methods ?? []).join(", ")} with ${rate("p_f")}, ${rate("p_p")}`,
    `${estimator} estimator`, !exact && "± is a 95% interval"];
}

/** Each term is explained if the page uses it. */
const terms = [
  ["Flow", /flow/, `The packets that one side of a connection sends. A TCP flow starts at its SYN, and a UDP flow at any
    packet after a pause.`],
  ["Connection", /Connections/, "A TCP client's flow together with the server's reply, counted once."],
  ["Bytes", /bytes/, "Payload, without headers. TCP's retransmitted bytes count once in a flow's size."],
  ["Bin", /bin/, "The flows that began in one interval, a minute by default, as the probe wrote them."],
  ["p_f", /p_f/, "The share of flows that the probe selects. It falls when the probe's table is full."],
  ["p_p", /p_p/, `The share of a selected flow's packets that are sampled. Below 1 the rest are inferred from sequence
    numbers, and durations and flows at once are lower bounds.`],
  ["ds", /\bds with/, "Dual Sampling: flows are selected at p_f, and their packets sampled at p_p."],
  ["Estimator", /estimator/, `How sizes on the link are worked out from the samples. mle is the most likely distribution,
    and nonneg the most likely with no share below zero.`],
  ["±", /±/, "A 95% interval for the error of sampling. It does not cover what the warnings name."],
  ["Median, percentile", /Median/, "Half of the flows are no larger than the median, and 99% no larger than the 99th percentile."],
  ["CCDF", /CCDF/, "The share of flows at or above each size. On logarithmic axes it shows the rare, large flows."],
  ["Flows at once", /at once/, `Flows that are between their first and last packets. A firewall or NAT also keeps each for
    its own timeout.`],
  ["Audit flow", /udit flow/, "A selected flow whose packets are all counted, which measures the bias of inference."],
  ["Memory budget", /Memory budget/, "The share of the time that the probe's table would keep its memory busy, as budget.* describes it."],
];

function termsCard(parts) {
  const used = parts.filter(Boolean).map((part) => part.textContent ?? part).join(" ");
  return card("Terms", "", element("dl.terms", terms.filter(([, pattern]) => pattern.test(used))
    .map(([term, , meaning]) => element("div", element("dt", term), element("dd", meaning)))));
}

const estimated = buckets.length > 0;
const parts = [coverageCard(data), warnings(data.warnings), headline(), comparisonCard(data), groupsCard(data),
  estimated ? row(distributionCard(), ccdfCard())
    : card("Distribution", "", nothing("These bins give no distribution. The warnings say why.")),
  estimated && row(miceCard(), elephantsCard()), protocolsCard(data), topFlowsCard(data),
  timelineCard(data), auditCard(data), calibrationCard(data), estimated && bucketsCard()];
show(`${protocolName} flow ${timed ? "durations" : "sizes"} at ${listed(data.input.probes)}`, subtitle(data),
  ...parts, termsCard([...subtitle(data), ...parts]));
