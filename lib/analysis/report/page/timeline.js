
// The estimate's timeline: a small plot for each figure, over the bins in UTC.

function timeAxis(from, to) {
  const day = 86400;
  const steps = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
  const least = (to - from) / 4;
  const step = steps.find((seconds) => seconds >= least) ?? day * roundStep(Math.max(1, least / day));
  const date = {timeZone: "UTC", day: "numeric", month: "short", year: step >= 100 * day ? "numeric" : undefined};
  const label = (tick) => (tick % day === 0 && step > 3600 ? new Date(1000 * tick).toLocaleDateString("en-GB", date)
    : utc(tick).slice(11, step >= 60 ? 16 : 19));
  return fixedAxis("", from, to, multiples(step, from, to), label);
}

/** A bin of a whole input has no length. */
function endOf(period) {
  return period.start + Math.max(period.seconds, 1);
}

/** A level for each period, with a gap where there are no bins. */
function levels(periods, valueOf, format) {
  return periods.flatMap((period, i) => {
    const y = valueOf(period);
    const next = periods[i + 1]?.start ?? Infinity;
    const [from, to] = [period.start, Math.min(endOf(period), next)];
    const tip = `${utc(from)}: ${format(y)}`;
    return [{x: from, y}, {x: (from + to) / 2, y, tip}, {x: to, y}, ...(next > to ? [{x: to, y: null}] : [])];
  });
}

/** `least` is the lowest top of the axis, which keeps a flat line at zero in proportion. */
function strip(title, periods, valueOf, format, least, colour = theme.main) {
  const points = levels(periods, valueOf, format);
  if (!points.some((point) => known(point.y))) {
    return element("figure", element("h3", title), nothing("Not estimated"));
  }
  const [low, high] = extent([least, ...points.map((point) => point.y)]);
  const y = {...linearAxis("", [low, high], format, 4), afterFit: (axis) => { axis.width = 56; }};
  const style = {borderWidth: 1.5, pointRadius: 0, fill: "origin", backgroundColor: `${colour}22`, clip: 3};
  const x = timeAxis(periods[0].start, extent(periods.map(endOf))[1]);
  return element("figure", element("h3", title), plot(title, x, y, line(title, colour, points, style)));
}

function timelineCard({timeline, series, unit}) {
  if (timeline.length === 0) {
    return false;
  }
  const even = timeline.every((point) => point.seconds === timeline[0].seconds);
  const merged = timeline.some((point) => point.bins > 1);
  const volume = (title, key) => (even ? strip(title, timeline, (point) => point[key], compact, 4)
    : strip(`${title} a second`, timeline, (point) => point[key] / Math.max(point.seconds, 1), compact, 0));
  const dropShare = (point) => point.dropped / Math.max(point.packets, point.dropped, 1);
  const note = ["Times are UTC.", even && timeline[0].seconds > 0 && `Each step is ${duration(timeline[0].seconds)}.`,
    merged && "Where a step holds several bins, it shows their lowest p_f and their highest budget use."];
  return card("Timeline", note.filter(Boolean).join(" "), element("div.strips",
    volume("Flows", "flows"),
    strip("One-packet flows", timeline, (point) => point.one_packet_share, percent, 0.04),
    strip("Effective p_f", timeline, (point) => point.p_f, number, 0),
    volume("Packets", "packets"),
    strip("Dropped packets", timeline, dropShare, percent, 0.0004, theme.second),
    strip("Memory budget used", timeline, (point) => point.utilisation, percent, 0.0004),
    series && strip(`Mean size in ${unit}, by period`, series, (period) => period.mean_size, compact, 0)));
}
