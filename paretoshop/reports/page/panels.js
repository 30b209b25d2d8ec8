// The chosen plan in figures: against another plan, its energy, and its late orders.

const MOST_ROWS = 1000;
const measureIndex = (name) => content.measures.findIndex((measure) => measure.name === name);

/** The plans to compare with: the fastest one first, then the best in each objective. */
function baselines() {
  // Where makespan is not minimised, the plan that happens to end first says little.
  const makespan = measureIndex("makespan");
  const speeds = ["makespan", "weighted_tardiness", "tardy_jobs", "flow_time"].map(measureIndex);
  const fastest = speeds.find((column) => column in OBJECTIVES) ?? makespan;
  return [...new Set([fastest, ...OBJECTIVES.keys(), makespan])].map((column) => {
    const index = indexOfLeast(content.points.map((point) => point.values[column]));
    const lowest = `lowest ${content.measures[column].title.toLowerCase()}`;
    if (column !== fastest) return { index, name: `the plan with the ${lowest}` };
    return { index, name: column === makespan ? "the fastest plan" : `the fastest plan (${lowest})` };
  });
}

function differences(point, other) {
  return content.measures.map((measure, column) => {
    const [ours, theirs] = [point.values[column], other.values[column]];
    const change = Math.abs(ours - theirs) > 1e-9 * Math.max(Math.abs(theirs), 1) ? ours - theirs : 0;
    return { measure, ours, theirs, change, isObjective: column < OBJECTIVES.length };
  });
}

function changeCell({ measure, theirs, change }) {
  if (!change) return html("span", { class: "hint" }, "same");
  const share = theirs > 1e-9 ? ` (${formatPercent(Math.abs(change) / theirs)})` : "";
  const text = `${change < 0 ? "−" : "+"}${formatMeasure(measure, Math.abs(change), 3)}${share}`;
  return html("span", { class: change < 0 ? "good" : "bad" }, text);
}

function verdict(rows, baseline) {
  const listed = (sign, kind) =>
    rows
      .filter((row) => row.isObjective && Math.sign(row.change) === sign)
      .flatMap(({ measure, change }, index, all) => [
        index ? (index === all.length - 1 ? " and " : ", ") : "",
        html("strong", { class: kind }, formatMeasure(measure, Math.abs(change), 3)),
        ` in ${measure.title.toLowerCase()}`,
      ]);
  const [gains, costs] = [listed(-1, "good"), listed(1, "bad")];
  const clauses = [gains.length && [" saves ", ...gains], costs.length && [gains.length ? ", and adds " : " adds ", ...costs]];
  return [`Against ${baseline.name}, it`, ...clauses.filter(Boolean), gains.length || costs.length ? "." : " is no different."];
}

function showComparison(plan, baseline) {
  const several = content.points.length > 1;
  const other = plan.index !== baseline.index;
  const rows = differences(plan.point, content.points[baseline.index]);
  byId("plan-title").textContent = several ? `Plan ${plan.index + 1} of ${content.points.length}` : "The plan";
  setChildren(byId("plan-tags"), [
    several && plan.index === content.knee && html("span", { class: "tag" }, "Knee"),
    plan.point.proven && html("span", { class: "tag good" }, "Proved optimal"),
  ]);
  const finish = `All work is done ${HAS_DATES ? "by" : "at"} ${formatMoment(plan.makespan)}.`;
  setChildren(byId("verdict"), other ? verdict(rows, baseline) : [several && `This is ${baseline.name}. `, finish]);
  setTable(byId("comparison"), [
    { title: "Measure", cell: ({ measure, isObjective }) => html(isObjective ? "strong" : "span", {}, measure.title) },
    { title: "This plan", numeric: true, cell: (row) => formatMeasure(row.measure, row.ours) },
    several && { title: `Plan ${baseline.index + 1}`, numeric: true, cell: (row) => formatMeasure(row.measure, row.theirs) },
    several && { title: "Change", numeric: true, cell: changeCell },
  ], rows);
}

/** A stacked bar out of [colour, amount] parts. */
function bar(parts, longest) {
  const piece = ([colour, amount]) => html("span", { style: `background: ${colour}; width: ${(100 * amount) / longest}%` });
  return html("div", { class: "bar" }, parts.filter(([, amount]) => amount > 0).map(piece));
}

function showEnergy(plan) {
  const { energy, bill } = plan.point;
  const totals = KINDS.map((kind) => ({ kind, amount: energy ? sum(energy[kind]) : 0 })).filter(({ amount }) => amount > 0);
  byId("energy-panel").hidden = !totals.length;
  if (!totals.length) return;
  const total = sum(totals.map(({ amount }) => amount));
  const aligned = (amount) => formatFixed(amount, decimalsFor(total, 4));
  const amountColumn = { title: ENERGY_UNIT || "Energy", numeric: true, cell: ({ amount }) => aligned(amount) };
  setTable(byId("energy-kinds"), [
    { title: "By kind", cell: ({ kind }) => [swatch(`background: ${ENERGY_KINDS[kind]}`), capitalised(kind)] },
    { title: "", cell: ({ kind, amount }) => bar([[ENERGY_KINDS[kind], amount]], total) },
    amountColumn,
    { title: "Share", numeric: true, cell: ({ amount }) => formatPercent(amount / total) },
    bill && { title: "Cost", numeric: true, cell: ({ kind }) => formatMoney(bill[kind]) },
  ], totals.sort((a, b) => b.amount - a.amount));

  const machines = content.machines.map(({ name }, machine) => {
    const parts = ["processing", "setup", "changeover", "idle"].map((kind) => [ENERGY_KINDS[kind], energy[kind][machine]]);
    return { name, parts, amount: sum(parts.map(([, amount]) => amount)), idle: energy.idle[machine] };
  });
  const longest = greatest(machines.map(({ amount }) => amount));
  setTable(byId("energy-machines"), [
    { title: "By machine", cell: ({ name }) => name },
    { title: "", cell: ({ parts }) => bar(parts, longest) },
    amountColumn,
    energy.idle.some((idle) => idle > 0) && { title: "Of it idle", numeric: true, cell: ({ idle }) => aligned(idle) },
  ], machines);
}

function showMoney(plan, baseline) {
  const [column, energy] = [measureIndex("energy_cost"), plan.point.values[measureIndex("energy")]];
  if (column < 0 || !energy) return;
  const { ours, change } = differences(plan.point, content.points[baseline.index])[column];
  const amount = html("strong", { class: change < 0 ? "good" : "bad" }, formatMoney(Math.abs(change)));
  setChildren(byId("money"), [
    ["The electricity costs ", html("strong", {}, formatMoney(ours))],
    `, on average ${formatNumber(ours / energy, 3)} per ${ENERGY_UNIT || "unit"}.`,
    change ? [` That ${change < 0 ? "saves" : "adds"} `, amount, ` against ${baseline.name}.`] : [],
  ]);
}

function jobLink(job, follow) {
  return Object.assign(html("button", { class: "link" }, content.jobs[job].name), { onclick: () => follow(job) });
}

function showLateOrders(plan, follow) {
  byId("late-panel").hidden = !HAS_DUE_DATES;
  const { jobs } = content;
  const excess = (job) => plan.ends[job] - jobs[job].due;
  const dated = [...jobs.keys()].filter((job) => jobs[job].due !== null).sort((a, b) => excess(b) - excess(a));
  const late = dated.filter((job) => plan.lateness[job]);
  setChildren(byId("late-summary"), late.length
    ? [html("strong", { class: "bad" }, formatNumber(late.length)), ` of ${counted(dated.length, "order")} ${late.length === 1 ? "is" : "are"} late.`]
    : [html("strong", { class: "good" }, "Every order is on time."), " These have the least time to spare:"]);
  setTable(byId("late"), [
    { title: "Order", cell: (job) => jobLink(job, follow) },
    { title: "Due", cell: (job) => formatMoment(jobs[job].due) },
    { title: "Done", cell: (job) => formatMoment(plan.ends[job]) },
    jobs.some((job) => job.weight !== 1) && { title: "Weight", numeric: true, cell: (job) => formatNumber(jobs[job].weight) },
    { title: late.length ? "Late by" : "To spare", numeric: true, cell: (job) => formatDuration(Math.abs(excess(job))) },
  ], late.length ? late.slice(0, MOST_ROWS) : dated.slice(0, 8));
}
