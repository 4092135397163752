"use strict";

// Numbers and times as text. In the data, null stands for a figure that could not be estimated.

const known = Number.isFinite;
const missing = "–";

/** Standard errors in half of a 95% interval. */
const z95 = 1.96;

function superscript(whole) {
  return [...String(whole)].map((digit) => (digit === "-" ? "⁻" : "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit])).join("");
}

function count(value) {
  return known(value) ? (Math.round(value) || 0).toLocaleString("en") : missing;
}

function counted(value, noun) {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** The number whose logarithm is `log`, which may be far outside the range of a double. */
function magnitude(log, digits = 3) {
  if (!known(log)) {
    return missing;
  }
  if (log >= -3 - 1e-9 && log < 6 - 1e-9) {
    return (10 ** log).toLocaleString("en", {maximumSignificantDigits: digits});
  }
  const exponent = Math.floor(log + 0.2 * 10 ** -digits);
  const leading = Number((10 ** (log - exponent)).toPrecision(digits));
  return `${leading === 1 ? "" : `${leading}×`}10${superscript(exponent)}`;
}

function number(value, digits = 3) {
  if (!known(value) || value === 0) {
    return value === 0 ? "0" : missing;
  }
  return (value < 0 ? "−" : "") + magnitude(Math.log10(Math.abs(value)), digits);
}

function percent(share, digits = 3) {
  if (!known(share)) {
    return missing;
  }
  const shown = share > 0.999 && share < 1 ? digits + 2 : digits;
  return `${(100 * share || 0).toLocaleString("en", {maximumSignificantDigits: shown}).replace("-", "−")}%`;
}

function compact(value) {
  return known(value) ? value.toLocaleString("en", {notation: "compact", maximumSignificantDigits: 3}) : missing;
}

function powerOfTwo(value) {
  const steps = Math.min(5, Math.floor(Math.log2(Math.max(value, 1)) / 10));
  return number(value / 1024 ** steps) + ["", "Ki", "Mi", "Gi", "Ti", "Pi"][steps];
}

/** Half of the 95% interval, or nothing where there is no sampling error. */
function margin(stderr, format) {
  return stderr > 0 ? `± ${format(z95 * stderr, 2)}` : "";
}

function utc(epochSeconds) {
  const time = new Date(1000 * epochSeconds);
  return known(time.getTime()) ? time.toISOString().slice(0, -5).replace("T", " ") : missing;
}

function duration(seconds) {
  const [unit, length] = [["day", 86400], ["hour", 3600], ["minute", 60]].find(([, size]) => seconds % size === 0) ??
    ["second", 1];
  return counted(seconds / length, unit);
}

/** In the unit that suits it, from microseconds to days. */
function timeSpan(seconds, digits = 3) {
  if (!known(seconds) || seconds === 0) {
    return number(seconds);
  }
  const [unit, length] = [["d", 86400, 2], ["h", 3600, 2], ["s", 1, 1], ["ms", 1e-3, 1]]
    .find(([, size, least]) => Math.abs(seconds) >= size * least * 0.9995) ?? ["µs", 1e-6];
  return `${number(seconds / length, digits)}\u00a0${unit}`;
}

function listed(names, most = 4) {
  const rest = names.length - most;
  return rest > 1 ? `${names.slice(0, most).join(", ")} and ${count(rest)} more` : names.join(", ");
}

function sentence(text) {
  // A warning may open with a name or a setting, whose letter case has to stay.
  const opening = /^[a-z]+ /.test(text) && !/^(ds|fs|ps|sh|mle|nonneg) /.test(text);
  return (opening ? text[0].toUpperCase() + text.slice(1) : text) + (/[.!?]$/.test(text) ? "" : ".");
}
