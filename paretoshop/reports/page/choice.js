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

/** The point that `pick --weights` chooses: the best weighted score, and of equals the most balanced. */
function bestByWeights(weights, indices) {
  const extents = extentsOf(indices);
  const keys = indices.map((index) => {
    const { values } = content.points[index];
    const scaled = extents.map(({ best, worst, varies }, column) => (varies ? (values[column] - best) / (worst - best) : 0));
    return [sum(scaled.map((share, column) => share * weights[column])), greatest(scaled), sum(scaled)];
  });
  const before = (a, b) => (a.map((key, at) => key - b[at]).find((gap) => Math.abs(gap) > 1e-12) ?? 0) < 0;
  return indices[keys.reduce((best, key, at) => (before(key, keys[best]) ? at : best), 0)];
}

/** Returns a function that gives the point which the sliders choose as they stand. */
function addWeightSliders(choose, limits) {
  const sliders = OBJECTIVES.map((_, column) => html("input", { type: "range", id: `weight-${column}`, value: 50 }));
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
      if (Number.isFinite(input.valueAsNumber)) this.most.set(Number(select.value), input.valueAsNumber);
      else this.most.delete(Number(select.value));
      this.apply();
    };
    this.suggest();
  }

  suggest() {
    const column = Number(byId("limit-measure").value);
    const values = content.points.map((point) => point.values[column]);
    Object.assign(byId("limit-value"), { value: this.most.get(column) ?? "", placeholder: `${formatNumber(least(values))} to ${formatNumber(greatest(values))}` });
  }

  set(entries) {
    this.most = new Map(entries);
    this.suggest();
    this.apply();
  }

  apply() {
    const all = [...content.points.keys()];
    const kept = all.filter((index) => [...this.most].every(([column, most]) => content.points[index].values[column] <= most + 1e-9 * Math.max(Math.abs(most), 1)));
    this.kept = kept.length ? kept : all;
    const chip = ([column, most]) => {
      const button = html("button", { class: "tag", title: "Remove this limit" }, `${content.measures[column].title} ≤ ${formatNumber(most, 9)} ×`);
      return Object.assign(button, { onclick: () => this.set([...this.most].filter(([other]) => other !== column)) });
    };
    const count = kept.length ? `${formatNumber(kept.length)} of ${counted(all.length, "plan")}` : html("span", { class: "bad" }, "No plan keeps these limits, so all are shown");
    setChildren(byId("limits"), this.most.size ? [[...this.most].map(chip), count] : []);
    this.changed();
  }
}

function showFrontTable(indices, chosen, choose) {
  if (byId("front-table").hidden) return;
  const columns = [...new Set([...OBJECTIVES.keys(), LATE_COLUMN])].filter((column) => column >= 0);
  const link = (index) => Object.assign(html("button", { class: "link", "aria-current": index === chosen }, `Plan ${index + 1}`), { onclick: () => choose(index) });
  const hadFocus = byId("front-table").contains(document.activeElement);
  setTable(byId("plans"), [
    { title: "Plan", cell: link },
    ...columns.map((column) => ({
      title: column === LATE_COLUMN ? "Late orders" : content.measures[column].title,
      numeric: true,
      cell: (index) => formatMeasure(content.measures[column], content.points[index].values[column]),
    })),
    content.points.some((point) => point.proven) && { title: "Proved", cell: (index) => content.points[index].proven && "yes" },
  ], indices);
  if (hadFocus) byId("plans").querySelector("[aria-current=true]")?.focus({ preventScroll: true });
}
