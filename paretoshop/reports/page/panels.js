// The chosen plan in figures: against another plan, its machines' load, and its energy.

/** The plans to compare with: the most punctual one first, then the best in each objective. */
function baselines() {
  const lowest = [...new Set([...OBJECTIVES.keys(), measureIndex("makespan")])].map((column) => {
    const { name, title } = content.measures[column];
    const index = indexOfLeast(content.points.map((point) => point.values[column]));
    return { index, name: name === "makespan" ? "the fastest plan" : `the plan with the lowest ${title.toLowerCase()}` };
  });
  if (content.punctual === null) return lowest.sort((a, b) => (b.name === "the fastest plan") - (a.name === "the fastest plan"));
  return [{ index: content.punctual, name: "the most punctual plan" }, ...lowest.filter(({ index }) => index !== content.punctual)];
}

/** A point's value of a measure, against another value. */
function difference(column, point, theirs) {
  const ours = point.values[column];
  const change = theirs !== null && Math.abs(ours - theirs) > 1e-9 * Math.max(Math.abs(theirs), 1) ? ours - theirs : 0;
  return { measure: content.measures[column], ours, theirs, change, isObjective: column < OBJECTIVES.length };
}

const differences = (point, other) => other.values.slice(0, content.comparedCount).map((theirs, column) => difference(column, point, theirs));

function changeCell({ measure, theirs, change }) {
  if (!change) return theirs !== null && html("span", { class: "hint" }, "same");
  const share = theirs > 1e-9 ? ` (${formatPercent(Math.abs(change) / theirs)})` : "";
  const text = `${change < 0 ? "−" : "+"}${formatMeasure(measure, Math.abs(change), 3)}${share}`;
  return html("span", { class: change < 0 ? "good" : "bad" }, text);
}

function verdict(rows, baseline) {
  const listed = (sign, kind) =>
    rows
      .filter((row) => Math.sign(row.change) === sign)
      .flatMap(({ measure, change }, index, all) => [
        index ? (index === all.length - 1 ? " and " : ", ") : "",
        html("strong", { class: kind }, formatMeasure(measure, Math.abs(change), 3)),
        measure.name === "tardy_jobs" ? ` late order${Math.abs(change) === 1 ? "" : "s"}` : ` in ${measure.title.toLowerCase()}`,
      ]);
  const [gains, costs] = [listed(-1, "good"), listed(1, "bad")];
  const clauses = [gains.length && [" saves ", ...gains], costs.length && [gains.length ? ", and adds " : " adds ", ...costs]];
  return [`Against ${baseline.name}, it`, ...clauses.filter(Boolean), gains.length || costs.length ? "." : " is no different."];
}

function showComparison(plan, baseline, knee) {
  const several = content.points.length > 1;
  const late = plan.lateness.filter(Boolean).length;
  const other = plan.index !== baseline.index;
  // A plan is not compared with itself, which leaves room for due-date order.
  const rule = content.dueDateOrder;
  const rows = differences(plan.point, (!other && rule) || content.points[baseline.index]);
  const ruleRows = rule && differences(plan.point, rule).filter(({ measure }) => measure.name !== "makespan");
  setChildren(byId("saving"), rule ? verdict(ruleRows, rule) : []);
  byId("plan-title").textContent = several ? `Plan ${plan.index + 1} of ${content.points.length}` : "The plan";
  setChildren(byId("plan-tags"), [
    HAS_DUE_DATES && html("span", { class: `tag ${late ? "bad" : "good"}` }, late ? counted(late, "late order") : "No late orders"),
    several && plan.index === knee && html("span", { class: "tag" }, "Knee"),
    plan.point.proven && html("span", { class: "tag good" }, "Proved optimal"),
  ]);
  const finish = `All work is done ${HAS_DATES ? "by" : "at"} ${formatMoment(plan.makespan)}.`;
  setChildren(byId("verdict"), other ? verdict(rows.filter(({ isObjective }) => isObjective), baseline) : [several && `This is ${baseline.name}. `, finish]);
  byId("risk").textContent = describeRisk(plan);
  byId("quality").textContent = content.status === "complete" ? "" : plan.point.quality;
  setTable(byId("comparison"), [
    { title: "Measure", cell: ({ measure, isObjective }) => html(isObjective ? "strong" : "span", {}, measure.title) },
    { title: "This plan", numeric: true, cell: (row) => formatMeasure(row.measure, row.ours) },
    (other || rule) && { title: other ? `Plan ${baseline.index + 1}` : capitalised(rule.name), numeric: true, cell: (row) => row.theirs !== null && formatMeasure(row.measure, row.theirs) },
    (other || rule) && { title: "Change", numeric: true, cell: changeCell },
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
    bill && { title: "Energy cost", numeric: true, cell: ({ kind }) => formatMoney(bill[kind]) },
  ], totals.sort((a, b) => b.amount - a.amount));
  if (bill?.own_power) byId("energy-kinds").createCaption().append(`These costs are at the tariff. Own power ${bill.own_power < 0 ? "saves" : "adds"} ${formatMoney(Math.abs(bill.own_power))}.`);

  const machines = content.machines.map(({ name }, machine) => {
    const parts = ["processing", "setup", "changeover", "idle"].map((kind) => [ENERGY_KINDS[kind], energy[kind][machine]]);
    return { name, parts, amount: sum(parts.map(([, amount]) => amount)), idle: energy.idle[machine] };
  });
  const longest = greatest(machines.map(({ amount }) => amount));
  setTable(byId("energy-machines"), [
    { title: "By machine", text: true, cell: ({ name }) => name },
    { title: "", cell: ({ parts }) => bar(parts, longest) },
    amountColumn,
    energy.idle.some((idle) => idle > 0) && { title: "Of it idle", numeric: true, cell: ({ idle }) => aligned(idle) },
  ], machines);
}

function showMoney(plan, baseline) {
  const valueOf = (name, point = plan.point) => point.values[measureIndex(name)];
  const bill = content.measures.find(({ isMoney, parts }) => isMoney && parts.energy_cost && Object.keys(parts).length > 1);
  if (measureIndex("energy_cost") < 0 || !valueOf("energy")) return;
  const total = bill?.name ?? "energy_cost";
  const change = valueOf(total) - valueOf(total, content.points[baseline.index]);
  const amount = html("strong", { class: change < 0 ? "good" : "bad" }, formatMoney(Math.abs(change)));
  setChildren(byId("money"), [
    ["The energy cost is ", html("strong", {}, formatMoney(valueOf("energy_cost")))],
    `, on average ${formatNumber(valueOf("energy_cost") / valueOf("energy"), 3)} per ${ENERGY_UNIT || "unit"}.`,
    bill ? [` The ${bill.title.toLowerCase()} is `, html("strong", {}, formatMoney(valueOf(total))), "."] : [],
    Math.abs(change) > 1e-9 ? [` That ${change < 0 ? "saves" : "adds"} `, amount, ` against ${baseline.name}.`] : [],
  ]);
}

/** A table for each of the bills that bills.py found. */
function showBills({ point }) {
  byId("bill-panel").hidden = !point.charges;
  setChildren(byId("bill"), (point.charges ?? []).map(([name, charges]) => {
    const [table, total] = [html("table"), point.values[measureIndex(name)]];
    const rows = charges.map(([title, basis, amount]) => ({ title, basis, amount }));
    setTable(table, [
      { title: content.measures[measureIndex(name)].title, cell: ({ title }) => title },
      { title: "", cell: ({ basis }) => basis },
      { title: "Share", numeric: true, cell: ({ amount }) => rows.every((row) => row.amount >= 0) && amount > 0 && formatPercent(amount / total) },
      { title: "Amount", numeric: true, cell: ({ amount }) => formatMoney(amount) },
    ], [...rows, { title: html("strong", {}, "Total"), amount: total }]);
    return html("div", { class: "scroll" }, table);
  }));
}

/** Each machine's work against its open hours until its own last job: the wait for other machines to finish is no spare capacity. */
function showLoad(plan) {
  const machines = content.machines.map(({ name, unlimited }, machine) => {
    const row = plan.work[machine];
    const total = (from, to) => sum(row.map((operation) => openTime(machine, operation[from], operation[to])));
    const parts = [["processing", "setupEnd", "end"], ["setup", "start", "setupEnd"], ["changeover", "changeoverStart", "start"]].map(([kind, ...span]) => [ENERGY_KINDS[kind], total(...span)]);
    const freed = ({ drains, end, leave }) => (drains ? leave : end);
    parts.push(["#8fb3c4", sum(row.map((operation) => openTime(machine, operation.end, freed(operation))))]);
    const until = row.length ? freed(row.at(-1)) : undefined;
    return { name, unlimited, parts, until, busy: sum(parts.map(([, amount]) => amount)), open: openTime(machine, NOW, until ?? NOW) };
  }).filter(({ unlimited }) => !unlimited);
  const longest = greatest(machines.map(({ open }) => open));
  const hours = (length) => (UNIT_SECONDS ? formatFixed((length * UNIT_SECONDS) / 3600, longest * UNIT_SECONDS < 3600 ? 3 : 1) : formatNumber(length));
  setTable(byId("load"), [
    { title: "Machine", text: true, cell: ({ name }) => name },
    { title: "", cell: ({ parts, busy, open }) => bar([...parts, [theme.closed, open - busy]], longest) },
    { title: withUnit("Busy", UNIT_SECONDS && "h"), numeric: true, cell: ({ busy }) => hours(busy) },
    { title: "Use", numeric: true, cell: ({ busy, open }) => open > 0 && formatPercent(busy / open) },
    { title: "Booked until", numeric: true, cell: ({ until }) => until !== undefined && formatMoment(until) },
  ], machines.slice(0, MOST_ROWS));
}

function showLoads(plan, follow) {
  const { loads } = plan;
  byId("loads-panel").hidden = !loads.length;
  if (!loads.length) return;
  byId("loads-summary").textContent = `${counted(loads.length, "load")}, filled to ${formatPercent(sum(loads.map(({ size, capacity }) => size / capacity)) / loads.length)} on average.`;
  setTable(byId("loads"), [
    { title: "Load", cell: ({ number }) => number },
    { title: "Machine", text: true, cell: ({ machine }) => content.machines[machine].name },
    { title: "Start", cell: ({ start }) => formatMoment(start) },
    { title: "End", cell: ({ end }) => formatMoment(end) },
    loads.some(({ family }) => family) && { title: "Family", text: true, cell: ({ family }) => family },
    { title: "", cell: ({ members, size, capacity }) => bar([...members.map((member) => [jobColour(member.job), member.size]), [theme.closed, capacity - size]], capacity) },
    { title: "Fill", numeric: true, cell: describeFill },
    { title: "Orders", cell: ({ members }) => members.flatMap((member, at) => [at ? ", " : "", jobLink(member.job, (job) => follow(job, member))]) },
  ], loads.slice(0, MOST_ROWS));
}

function showRoutes(plan, follow) {
  const jobs = plan.rows.job.map(([first]) => first).filter(({ route }) => route);
  byId("routes-panel").hidden = !jobs.length;
  const routes = [...new Set(jobs.map(({ route }) => route))].map((name) => ({ name, takers: jobs.filter(({ route }) => route === name) }));
  const links = (takers) => takers.slice(0, MOST_NAMED).flatMap(({ job }, at) => [at ? ", " : "", jobLink(job, follow)]);
  setTable(byId("routes"), [
    { title: "Route", text: true, cell: ({ name }) => name },
    { title: "Orders", numeric: true, cell: ({ takers }) => takers.length },
    { title: "", cell: ({ takers }) => [...links(takers), takers.length > MOST_NAMED && ` and ${formatNumber(takers.length - MOST_NAMED)} more`] },
  ], routes.slice(0, MOST_ROWS));
}
