// Vehicles, people, crews and tools over time.

const RESOURCE_COLOUR = "#56bfc7";

/** The capacity of these resources together. */
function capacitySteps(resources) {
  const changes = resources.flatMap((resource) => content.resources[resource].capacity.map(([time, amount], at, all) => [time, 0, amount - (all[at - 1]?.[1] ?? 0)]));
  return stepsFrom(changes, 1);
}

/** What the plan asks for, with a level for each of these positions in `content.needs`. */
function needSteps(plan, needs) {
  const changes = [];
  needs.forEach((need, layer) => {
    const use = (amount, from, to) => amount && changes.push([from, layer, amount], [to, layer, -amount]);
    for (const { machine, uses, changeoverStart, start, setupEnd, end, leave } of plan.work.flat()) {
      const [inProcessing, inSetup, held] = uses[need];
      if (inSetup) for (const piece of openPieces(machine, changeoverStart, setupEnd)) use(inSetup, ...piece);
      if (inProcessing) for (const piece of openPieces(machine, setupEnd, end)) use(inProcessing, ...piece);
      use(held, start, leave);
    }
  });
  return stepsFrom(changes, needs.length);
}

/** A chart {name, needs, limit, line} for each resource with no skills, and for each skill. People who share skills have one together too. */
function resourceCharts() {
  const chart = (name, needs, line) => ({ name, needs, line, limit: capacitySteps([...new Set(needs.flatMap((need) => content.needs[need].offeredBy))]) });
  const pools = content.pools.filter((pool) => pool.length > 1).map((pool) => pool.map((name) => content.needs.findIndex((need) => need.name === name)));
  const alone = content.needs.map(({ name }, need) => {
    const isShared = pools.some((pool) => pool.includes(need));
    return { isShared, ...chart(content.names[name], [need], isShared ? "all who can do this, even if they are at other work" : "the capacity") };
  });
  return [...pools.map((needs, at) => chart(pools.length > 1 ? `All skills of group ${at + 1}` : "All skills", needs, "everybody who is there")), ...alone];
}

/** A row for each vehicle, with its loaded trips in the orders' colours and its empty ones in grey. */
function paintTrips(canvas, axis, plan) {
  const count = greatest([1, ...plan.operations.map(({ inbound }) => inbound?.vehicle ?? 0)]);
  const context = freshContext(canvas, axis.right + 20, LEAST_PITCH * count + FOOT_HEIGHT);
  axis.drawFoot(context, LEAST_PITCH * count);
  Object.assign(context, { fillStyle: theme.ink, textAlign: "left" });
  for (let row = 0; row < count; row++) context.fillText(`Vehicle ${row + 1}`, 0, (row + 0.5) * LEAST_PITCH);
  axis.drawGrid(context, 0, LEAST_PITCH * count);
  axis.clipped(context, 0, LEAST_PITCH * count, () => {
    for (const { job, inbound } of plan.operations.filter((operation) => operation.inbound?.vehicle)) {
      const [empty, start, end] = [inbound.emptyStart, inbound.start, inbound.end].map((time) => axis.x(time));
      const middle = (inbound.vehicle - 0.5) * LEAST_PITCH;
      context.fillStyle = theme.muted;
      context.fillRect(empty, middle - 1.5, start - empty, 3);
      context.fillStyle = jobColour(job);
      context.fillRect(start, middle - 7, Math.max(end - start - 1, 1), 14);
    }
  });
}

class ResourceView {
  constructor(axis) {
    this.axis = axis;
    byId("vehicle-panel").hidden = !content.vehicles;
    byId("people-panel").hidden = !content.people.length;
    this.charts = resourceCharts().map((chart) => ({ ...chart, summary: html("span", { class: "hint" }), canvas: html("canvas", { role: "img", "aria-label": `${chart.name} in use` }) }));
    const panel = ({ name, needs, summary, canvas }) => {
      const legend = html("ul", { class: "legend" });
      if (needs.length > 1) setLegend(legend, needs.map((need, at) => [content.names[content.needs[need].name], `background: ${jobColour(at)}`]));
      return html("div", { class: "curve" }, html("div", { class: "heading" }, html("h3", {}, name), summary), canvas, legend);
    };
    const [shared, others] = [true, false].map((kind) => this.charts.filter(({ isShared = false }) => isShared === kind).map(panel));
    this.folded = Object.assign(html("details", {}, html("summary", { class: "hint" }, "Each skill by itself"), shared), { ontoggle: () => this.paint() });
    setChildren(byId("resources"), [others, shared.length > 0 && this.folded]);
    const tell = (canvas, describe) => {
      canvas.onpointermove = (event) => showTooltip(event, describe(...pointerIn(canvas, event)));
      canvas.onpointerleave = (event) => showTooltip(event, null);
    };
    tell(byId("vehicles"), (x, y) => this.describeTrip(x, y));
    tell(byId("people"), (x, y) => describeDutiesAt(this.plan, content.people[Math.floor(y / LEAST_PITCH)], axis.time(x)));
    for (const chart of this.charts) tell(chart.canvas, (x) => this.describeUse(chart, clamp(axis.time(x), axis.from, axis.to)));
  }

  show(plan) {
    this.plan = plan;
    for (const chart of this.charts) {
      chart.steps = needSteps(plan, chart.needs);
      const [used, offered] = [chart.steps, chart.limit].map((steps) => sum(meanLevels(steps, NOW, plan.makespan)));
      const share = offered > 0 ? `, and ${formatPercent(used / offered)} of the capacity in all` : "";
      chart.summary.textContent = `At most ${formatNumber(greatest(chart.steps.map((step) => step.total)))} in use${share}. The line is ${chart.line}`;
    }
    const trips = plan.operations.filter(({ inbound }) => inbound?.vehicle);
    byId("vehicle-summary").textContent = `${counted(trips.length, "trip")}. Grey is driving empty`;
    byId("people-summary").textContent = plan.duties ? "One way to share out the work, in the orders' colours. Grey is away" : dutiesMissing(plan);
    byId("people").hidden = !plan.duties;
  }

  paint() {
    if (content.vehicles) paintTrips(byId("vehicles"), this.axis, this.plan);
    if (content.people.length && this.plan.duties) paintPeople(byId("people"), this.axis, this.plan);
    for (const { canvas, needs, steps, limit } of this.charts.filter(({ isShared }) => !isShared || this.folded.open)) {
      paintSteps(canvas, this.axis, needs.length > 1 ? 120 : 76, steps, needs.length > 1 ? needs.map((_, at) => jobColour(at)) : [RESOURCE_COLOUR], "", [{ steps: limit }]);
    }
  }

  describeUse({ name, needs, steps, limit }, time) {
    const { levels, total } = stepAt(steps, time);
    const parts = needs.length > 1 ? needs.map((need, at) => levels[at] > 1e-9 && `${content.names[content.needs[need].name]} ${formatNumber(levels[at])}`) : [];
    return [formatMoment(time), `${name}: ${formatNumber(total)} of ${formatNumber(stepAt(limit, time).total)} in use`, ...parts.filter(Boolean)];
  }

  describeTrip(x, y) {
    const isHere = ({ inbound }) => inbound?.vehicle === Math.ceil(y / LEAST_PITCH) && this.axis.x(inbound.emptyStart) - 2 <= x && x <= this.axis.x(inbound.end) + 2;
    const { job, machine, inbound } = this.plan.operations.find(isHere) ?? {};
    return inbound && [`${content.jobs[job].name} to ${content.machines[machine].name}`, `${formatMoment(inbound.start)} to ${formatMoment(inbound.end)}`];
  }
}
