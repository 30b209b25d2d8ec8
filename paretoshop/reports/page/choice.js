// Choosing among the plans: limits, weights, and the front as a table.

const MOST_ROWS = 1000;
const measureIndex = (name) => content.measures.findIndex((measure) => measure.name === name);
const LATE_COLUMN = measureIndex("tardy_jobs");

/** Per objective, the best and the worst value of these points. */
function extentsOf(indices) {
  return OBJECTIVES.map((_, column) => {
    const values = indices.map((index) => content.points[index].values[column]);
    const [best, worst] = [least(values), greatest(values)];
    return { best, worst, varies: worst - best > 1e-9 * Math.max(Math.abs(worst), 1) };
  });
}

/** Each point's objectives, from 0 at the best of these points to 1 at their worst. */
function scaledValues(indices) {
  const extents = extentsOf(indices);
  return indices.map((index) => extents.map(({ best, worst, varies }, column) => (varies ? (content.points[index].values[column] - best) / (worst - best) : 0)));
}

/** The position of the least of these lists of keys, of which the first counts most. */
function firstInOrder(keys) {
  const before = (a, b) => (a.map((key, at) => key - b[at]).find((gap) => Math.abs(gap) > 1e-12) ?? 0) < 0;
  return keys.reduce((best, key, at) => (before(key, keys[best]) ? at : best), 0);
}

/** The point that `pick --weights` chooses: the best weighted score, and of equals the most balanced. */
function bestByWeights(weights, indices) {
  const keys = scaledValues(indices).map((scaled) => [sum(scaled.map((share, column) => share * weights[column])), greatest(scaled), sum(scaled)]);
  return indices[firstInOrder(keys)];
}

/** The point that `pick --knee` chooses. */
function kneeOf(indices) {
  const rows = scaledValues(indices);
  const totals = rows.map(sum);
  const extremes = OBJECTIVES.map((_, column) => totals[firstInOrder(rows.map((scaled, at) => [scaled[column], totals[at]]))]);
  const bulges = least(totals) < least(extremes) - 1e-12;
  return bestByWeights(OBJECTIVES.map(() => Number(bulges)), indices);
}

/** Returns a function that gives the point which the sliders choose as they stand. */
function addWeightSliders(choose, limits, settings) {
  const sliders = OBJECTIVES.map((_, column) => html("input", { type: "range", id: `weight-${column}`, value: settings[column] ?? 50 }));
  const shares = OBJECTIVES.map(() => html("span"));
  const weigh = () => {
    const total = sum(sliders.map((slider) => slider.valueAsNumber));
    const weights = sliders.map((slider) => (total ? slider.valueAsNumber / total : 1 / sliders.length));
    weights.forEach((weight, column) => (shares[column].textContent = `${Math.round(100 * weight)}%`));
    return weights;
  };
  const rows = OBJECTIVES.map(({ title }, column) => [html("label", { for: `weight-${column}` }, title), sliders[column], shares[column]]);
  setChildren(byId("weights"), rows);
  const preferred = () => bestByWeights(weigh(), limits.kept);
  byId("weights").oninput = byId("weighted").onclick = () => choose(preferred());
  return preferred;
}

/** A value that is typed as the page shows it keeps its own plan, though that was rounded down. */
function keepsLimit(index, [column, most]) {
  const [measure, value] = [content.measures[column], content.points[index].values[column]];
  return value <= most + 1e-9 * Math.max(Math.abs(most), 1) || readNumber(formatMeasure(measure, value), measure.unit) <= most;
}

/** Upper limits by measure, and the points that keep them. Limits that no point keeps leave all in view. */
class Limits {
  most = new Map();
  kept = [...content.points.keys()];

  constructor(changed) {
    this.changed = changed;
    const [select, input] = [byId("limit-measure"), byId("limit-value")];
    setChildren(select, content.measures.map(({ title, unit }, column) => new Option(withUnit(title, unit), column)));
    select.value = Math.max(LATE_COLUMN, 0);
    select.onchange = () => this.suggest();
    input.oninput = () => {
      const most = readNumber(input.value, content.measures[select.value].unit);
      input.ariaInvalid = Number.isNaN(most) && input.value.trim() !== "";
      if (Number.isFinite(most)) this.most.set(Number(select.value), most);
      else this.most.delete(Number(select.value));
      this.apply();
    };
    this.suggest();
  }

  suggest() {
    const column = Number(byId("limit-measure").value);
    const values = content.points.map((point) => point.values[column]);
    const range = [least(values), greatest(values)].map((value) => formatMeasure({ ...content.measures[column], unit: "" }, value));
    Object.assign(byId("limit-value"), { value: this.most.get(column) ?? "", placeholder: range.join(" to "), ariaInvalid: false });
  }

  set(entries) {
    this.most = new Map(entries);
    this.suggest();
    this.apply();
  }

  apply() {
    const all = [...content.points.keys()];
    const kept = all.filter((index) => [...this.most].every((limit) => keepsLimit(index, limit)));
    this.kept = kept.length ? kept : all;
    this.knee = kneeOf(this.kept);
    const chip = ([column, most]) => {
      const button = html("button", { class: "tag", title: "Remove this limit" }, `${content.measures[column].title} ≤ ${formatNumber(most, 9)} ×`);
      return Object.assign(button, { onclick: () => this.set([...this.most].filter(([other]) => other !== column)) });
    };
    const count = kept.length ? `${formatNumber(kept.length)} of ${counted(all.length, "plan")}` : html("span", { class: "bad" }, "No plan keeps these limits, so all are shown");
    const unread = byId("limit-value").ariaInvalid === "true" && html("span", { class: "bad" }, "Type a number such as 1,234.5");
    setChildren(byId("limits"), [unread, [...this.most].map(chip), this.most.size > 0 && count]);
    this.changed();
  }
}

function showFrontAs(table) {
  [byId("front-table").hidden, byId("front").hidden, byId("front-legend").hidden] = [!table, table, table];
}

function showFrontTable(indices, chosen, choose) {
  if (byId("front-table").hidden) return;
  const columns = [...new Set([...OBJECTIVES.keys(), LATE_COLUMN])].filter((column) => column >= 0);
  const link = (index) => Object.assign(html("button", { class: "link", "aria-current": index === chosen }, `Plan ${index + 1}`), { onclick: () => choose(index) });
  const hadFocus = byId("front-table").contains(document.activeElement);
  setTable(byId("plans"), [
    { title: "Plan", cell: link },
    ...columns.map((column) => ({
      title: content.measures[column].title,
      numeric: true,
      cell: (index) => formatMeasure(content.measures[column], content.points[index].values[column]),
    })),
    content.points.some((point) => point.proven) && { title: "Proved", cell: (index) => content.points[index].proven && "yes" },
  ], indices);
  const current = byId("plans").querySelector("[aria-current=true]");
  revealRow(current.closest("tr"));
  if (hadFocus) current.focus({ preventScroll: true });
}
