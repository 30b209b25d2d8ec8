// Numbers, durations and dates as a planner reads them.

const UNIT_SECONDS = { s: 1, min: 60, h: 3600 }[content.timeUnit];
const HAS_DATES = content.origin !== null;
const NOW = content.now;
const ENERGY_UNIT = content.timeUnit ? "kWh" : "";
const POWER_UNIT = content.timeUnit ? "kW" : "";
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const numberFormats = new Map();

/** The decimals that show this many significant digits. */
const decimalsFor = (value, digits) => (value ? clamp(digits - 1 - Math.floor(Math.log10(Math.abs(value))), 0, 12) : 0);

function formatFixed(value, decimals) {
  if (!numberFormats.has(decimals)) {
    const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    numberFormats.set(decimals, new Intl.NumberFormat("en", options));
  }
  return numberFormats.get(decimals).format(Math.abs(value) < 1e-9 ? 0 : value).replace("-", "−");
}

/** This many significant digits, but never less than the whole part. */
function formatNumber(value, digits = 5) {
  return formatFixed(value, decimalsFor(value, digits)).replace(/\.0*$|(\.\d*[1-9])0+$/, "$1");
}

/** A bound that is rounded up would claim too much. */
function roundedDown(value) {
  const scale = 10 ** decimalsFor(value, 5);
  return Math.floor(value * scale + 1e-6) / scale;
}

const formatAmount = (value, unit, digits) => formatNumber(value, digits) + (unit ? `\u00a0${unit}` : "");
const formatPercent = (share) => (share > 0 && share < 0.001 ? "<0.1%" : `${formatNumber(100 * share, share < 0.01 ? 1 : 2)}%`);
const withUnit = (title, unit) => (unit ? `${title} (${unit})` : title);
const counted = (count, noun) => `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

function formatMoney(value) {
  return value !== 0 && Math.abs(value) < 0.1 ? formatNumber(value, 3) : formatFixed(value, 2);
}

function formatMeasure(measure, value, digits) {
  return measure.isMoney ? formatMoney(value) : formatAmount(value, measure.unit, digits);
}

/** A number as the page writes it, with or without its commas and this unit. Anything else is NaN. */
function readNumber(text, unit) {
  const digits = text.trim().replace(new RegExp(`\\s*${unit}$`), "").replace("−", "-");
  return /^-?([1-9]\d{0,2}(,\d{3})+|\d+|(?=\.\d))(\.\d*)?$/.test(digits) ? Number(digits.replaceAll(",", "")) : NaN;
}

function formatDuration(length) {
  const minutes = Math.round((length * UNIT_SECONDS) / 60);
  if (!HAS_DATES || length * UNIT_SECONDS < 60) return formatAmount(length, content.timeUnit, 4);
  if (minutes < 60) return formatAmount((length * UNIT_SECONDS) / 60, "min", 4);
  const parts = [[Math.floor(minutes / 1440), "d"], [Math.floor(minutes / 60) % 24, "h"], [minutes % 60, "min"]];
  return parts.filter(([count]) => count).map((part) => part.join("\u00a0")).join(" ");
}

// Wall-clock dates are held as if in UTC, so that the reader's time zone changes nothing.
const clockLead = (time) => content.clockChanges?.findLast(([from]) => from <= time + 1e-9)?.[1] ?? 0;
const dateAt = (time) => new Date(Math.round(content.origin / 1000 + time * UNIT_SECONDS + clockLead(time)) * 1000);
const isMidnight = (time) => dateAt(time) % 86400000 === 0;
const formatDay = (date) => [WEEKDAYS[date.getUTCDay()], date.getUTCDate(), MONTHS[date.getUTCMonth()]].join("\u00a0");
const formatClock = (date) => date.toISOString().slice(11, date.getUTCSeconds() ? 19 : 16);

function formatMoment(time) {
  if (!HAS_DATES) return formatAmount(time, content.timeUnit, 6);
  const date = dateAt(time);
  return `${formatDay(date)} ${formatClock(date)}`;
}

/** A sampled time is not known to the second. */
const formatEstimate = (time) => (HAS_DATES ? formatMoment((Math.round((time * UNIT_SECONDS) / 60) * 60) / UNIT_SECONDS) : formatAmount(time, content.timeUnit, 4));
const formatDue = (time) => (HAS_DATES && isMidnight(time) ? `${formatDay(dateAt(time - 1 / UNIT_SECONDS))}, end\u00a0of\u00a0day` : formatMoment(time));

/** The first time at which the wall clock shows these seconds. */
function timeAt(seconds) {
  const times = [0, ...content.clockChanges.map(([, lead]) => lead)].map((lead) => (seconds - lead - content.origin / 1000) / UNIT_SECONDS);
  return least(times.filter((time) => Math.abs(dateAt(time) / 1000 - seconds) < 1));
}

/** About `count` round numbers from `low` to `high`, none closer together than `finest`. */
function roundTicks(low, high, count, finest = 0) {
  const rough = Math.max((high - low) / count, finest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  const length = clamp(Math.floor(high / step) - first + 1, 0, 100);
  return Array.from({ length }, (_, index) => (first + index) * step);
}
