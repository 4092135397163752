
// The estimate's timeline: a small plot for each figure, over the bins in UTC.

/** A bin of a whole input has no length. */
function endOf(period) {
  return period.start + Math.max(period.seconds, 1);
}

function dayText(time, withYear) {
  return new Date(1000 * time).toLocaleDateString("en-GB",
    {timeZone: "UTC", day: "numeric", month: "short", year: withYear ? "numeric" : undefined});
}

/** A scale gives the place of each time, the axis, and the places of the breaks in it. */
function evenScale(from, to) {
  const day = 86400;
  const steps = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
  const least = (to - from) / 4;
  const step = steps.find((seconds) => seconds >= least) ?? day * roundStep(Math.max(1, least / day));
  const label = (tick) => (tick % day === 0 && step > 3600 ? dayText(tick, step >= 100 * day)
    : utc(tick).slice(11, step >= 60 ? 16 : 19));
  return {place: (time) => time, breaks: [], axis: () => fixedAxis("", from, to, multiples(step, from, to), label)};
}

/** The stretches stand side by side, each labelled with its start. */
function brokenScale(stretches, busy) {
  const gap = busy / (3 * stretches.length + 6);
  let x = 0;
  const placed = stretches.map((stretch) => {
    const at = x;
    x += stretch.to - stretch.from + gap;
    return {...stretch, at};
  });
  const [first, last] = [utc(placed[0].from), utc(placed.at(-1).from)];
  const same = (length) => first.slice(0, length) === last.slice(0, length);
  const label = (tick) => {
    const {from} = placed.find((stretch) => stretch.at === tick);
    const clock = utc(from).slice(11, placed.every((stretch) => stretch.from % 60 === 0) ? 16 : 19);
    return same(10) ? clock : [clock, dayText(from, !same(4))];
  };
  // Chart.js thins labels as if they were evenly spaced.
  const ticks = placed.reduce((kept, {at}) => (at - kept.at(-1) < x / 4 ? kept : [...kept, at]), []);
  const place = (time) => {
    const {from, to, at} = placed.findLast((stretch) => stretch.from <= time) ?? placed[0];
    return at + Math.min(Math.max(time, from), to) - from;
  };
  return {
    place, breaks: placed.slice(1).map(({at}) => at - gap / 2),
    axis: () => ({...fixedAxis("", 0, x - gap, ticks, label), grid: {drawOnChartArea: false}}),
  };
}

/** Where silence takes most of the time, it is cut out, so that the bins with traffic are wide enough to see. */
function scaleOf(timeline) {
  const [from, to] = [timeline[0].start, extent(timeline.map(endOf))[1]];
  const stretches = [];
  for (const point of timeline.filter((next) => next.packets > 0)) {
    const last = stretches.at(-1);
    if (last && point.start - last.to <= 2 * point.seconds) {
      last.to = Math.max(last.to, endOf(point));
    } else {
      stretches.push({from: point.start, to: endOf(point)});
    }
  }
  const busy = stretches.reduce((sum, stretch) => sum + stretch.to - stretch.from, 0);
  return stretches.length > 1 && busy < (to - from) / 3 ? brokenScale(stretches, busy) : evenScale(from, to);
}

/** A level for each period, with a gap where there are no bins. */
function levels(periods, scale, valueOf, format) {
  const spans = periods.map((period, i) => ({
    period, from: scale.place(period.start), to: scale.place(Math.min(endOf(period), periods[i + 1]?.start ?? Infinity)),
  })).filter(({from, to}) => to > from);
  return spans.flatMap(({period, from, to}, i) => {
    const y = valueOf(period);
    const tip = `${utc(period.start)}: ${format(y)}`;
    return [{x: from, y}, {x: (from + to) / 2, y, tip}, {x: to, y}, ...(spans[i + 1]?.from <= to ? [] : [{x: to, y: null}])];
  });
}

/** `curves` are [label, colour, valueOf]. `least` is the lowest top of the axis, which keeps a flat zero in proportion. */
function strip(title, periods, scale, format, least, ...curves) {
  const lines = curves.map(([label, colour, valueOf]) => line(label, colour, levels(periods, scale, valueOf, format),
    {borderWidth: 1.5, pointRadius: 0, fill: "origin", backgroundColor: `${colour}55`, clip: 3}));
  const values = lines.flatMap((dataset) => dataset.data.map((point) => point.y));
  if (!values.some(known)) {
    return false;
  }
  const y = {...linearAxis("", extent([least, ...values]), format, 4), afterFit: (axis) => { axis.width = 56; }};
  const breaks = line("", theme.quiet, scale.breaks.flatMap((x) => [{x, y: y.min}, {x, y: y.max}, {x, y: null}]),
    {borderWidth: 1, borderDash: [2, 3], pointRadius: 0, pointHoverRadius: 0, order: 1});
  return figure(title, plot(title, scale.axis(), y, lines, breaks));
}

function timelineCard({timeline, series, lower_bound: lowerBound}) {
  if (timeline.length === 0) {
    return false;
  }
  const scale = scaleOf(timeline);
  const one = (title, format, least, valueOf, colour = theme.main, periods = timeline) =>
    strip(title, periods, scale, format, least, [title, colour, valueOf]);
  // A capture can end moments into its last bin, which must not make a spike.
  const perSecond = (amount, {covered}) => amount / Math.max(covered, timeline.length > 1 ? 1 : 0);
  const even = timeline.every((point) => point.seconds === timeline[0].seconds);
  const note = ["Times are UTC.", even && timeline[0].seconds > 0 && `Each step is ${duration(timeline[0].seconds)}.`,
    scale.breaks.length > 0 && "A dotted line stands for a time without packets.",
    timeline.some((point) => point.bins > 1) && "Where a step holds several bins, it shows their lowest p_f and their highest budget use.",
    lowerBound && "Not every packet was sampled, so flows at once are a lower bound.",
    data.filter && "Packets, drops and the budget are the whole link's."];
  return card("Timeline", note.filter(Boolean).join(" "), element("div.strips",
    one("New flows a second", compact, 0, (point) => perSecond(point.flows, point)),
    strip("Flows at once", timeline, scale, compact, 4, ["Mean", theme.main, (point) => point.concurrent_mean],
      ["Peak", theme.second, (point) => point.concurrent_peak]),
    one("Packets a second", compact, 0, (point) => perSecond(point.packets, point)),
    one("One-packet flows", percent, 0.04, (point) => point.one_packet_share),
    series && one(timed ? "Mean duration, by period" : `Mean size in ${data.unit}, by period`, timed ? timeSpan : compact, 0,
      (period) => period.mean_size, theme.main, series),
    one("Effective p_f", number, 0, (point) => point.p_f),
    one("Dropped packets", percent, 0.0004, (point) => point.dropped / Math.max(point.packets, point.dropped, 1), theme.second),
    one("Memory budget used", percent, 0.0004, (point) => point.utilisation)));
}
