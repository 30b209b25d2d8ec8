// Power, price, resources and vehicles over time.

// From the bottom of the stack to its top.
const ENERGY_KINDS = {
  auxiliary: "#b8c1cc",
  idle: "#e8a33d",
  processing: "#3f86c4",
  setup: "#a5c8e8",
  changeover: "#4a5664",
  transport: "#4fae8b",
};
const KINDS = Object.keys(ENERGY_KINDS);

function idleWindow(plan, row) {
  if (content.idleWindow === "makespan") return [NOW, plan.makespan];
  if (!row.length) return [0, 0];
  return [content.idleWindow === "until_last" ? NOW : row[0].start, greatest(row.map((operation) => operation.end))];
}

/** Steps {time, levels, total}: each kind's power from that time until the next step. */
function powerSteps(plan) {
  const changes = [];
  const draw = (kind, power, from, to) => {
    if (power && to > from) changes.push([from, KINDS.indexOf(kind), power], [to, KINDS.indexOf(kind), -power]);
  };
  draw("auxiliary", content.auxiliaryPower, NOW, plan.makespan);
  plan.rows.machine.forEach((row, machine) => {
    const { idlePower, setupPower } = content.machines[machine];
    const drawWhileOpen = (kind, power, from, to) => {
      for (const piece of openPieces(machine, from, to)) draw(kind, power, ...piece);
    };
    let [free, off] = idleWindow(plan, row);
    for (const operation of row) {
      drawWhileOpen("idle", idlePower, free, operation.changeoverStart);
      const { emptyStart, start, end } = operation.inbound ?? {};
      draw("transport", content.emptyPower, emptyStart, start);
      draw("transport", content.transportPower, start, end);
      drawWhileOpen("changeover", setupPower, operation.changeoverStart, operation.start);
      drawWhileOpen("setup", setupPower, operation.start, operation.setupEnd);
      drawWhileOpen("processing", operation.power, operation.setupEnd, operation.end);
      free = operation.end;
    }
    drawWhileOpen("idle", idlePower, free, off);
    for (const [which, from, to] of plan.point.off ?? []) if (which === machine) drawWhileOpen("idle", -idlePower, from, to);
  });
  const steps = [{ time: 0, levels: KINDS.map(() => 0) }];
  for (const [time, kind, change] of changes.sort((a, b) => a[0] - b[0])) {
    if (time > steps.at(-1).time + SLACK) steps.push({ time, levels: [...steps.at(-1).levels] });
    steps.at(-1).levels[kind] += change;
  }
  return steps.map((step) => ({ ...step, total: sum(step.levels) }));
}

/** For each resource, steps {time, levels, total, capacity} of what the plan uses. */
function resourceSteps(plan) {
  return content.resources.map(({ capacity }, resource) => {
    const changes = capacity.map(([time, amount]) => [time, 0, amount]);
    const use = (amount, from, to) => amount && changes.push([from, amount], [to, -amount]);
    for (const { machine, uses, changeoverStart, start, setupEnd, end, leave } of plan.operations) {
      const [needs, setupNeeds, holds] = uses[resource];
      if (setupNeeds) for (const piece of openPieces(machine, changeoverStart, setupEnd)) use(setupNeeds, ...piece);
      if (needs) for (const piece of openPieces(machine, setupEnd, end)) use(needs, ...piece);
      use(holds, start, leave);
    }
    const steps = [{ time: 0, total: 0, capacity: 0 }];
    for (const [time, change, amount] of changes.sort((a, b) => a[0] - b[0])) {
      if (time > steps.at(-1).time + SLACK) steps.push({ ...steps.at(-1), time });
      steps.at(-1).total += change;
      steps.at(-1).capacity = amount ?? steps.at(-1).capacity;
    }
    return steps.map((step) => ({ ...step, levels: [step.total] }));
  });
}

const stepIndex = (steps, time) => Math.max(bisect(steps, (step) => step.time > time) - 1, 0);
const stepAt = (steps, time) => steps[stepIndex(steps, time)];
const PRICE_STEPS = content.prices?.map(([time, price]) => ({ time, levels: [price], total: price }));

/** Each level's mean between two times. A column of pixels shows this, so areas stay true at any zoom. */
function meanLevels(steps, from, to) {
  const means = steps[0].levels.map(() => 0);
  for (let index = stepIndex(steps, from); steps[index]?.time < to; index++) {
    const share = (Math.min(steps[index + 1]?.time ?? to, to) - Math.max(steps[index].time, from)) / (to - from);
    steps[index].levels.forEach((level, layer) => (means[layer] += level * share));
  }
  return means;
}

/** A stack of step curves, with a colour for each of their levels, under the line of a `limit`'s steps. */
function paintSteps(canvas, axis, height, steps, colours, unit, limit = []) {
  const context = freshContext(canvas, axis.right + 20, height + FOOT_HEIGHT - 6);
  axis.drawFoot(context, height - 6);
  const totals = [...steps, ...limit].map((step) => step.total);
  const [low, high] = [Math.min(least(totals), 0), Math.max(greatest(totals), 0) * 1.05 || 1];
  const y = (value) => height - 8 - ((value - low) / (high - low)) * (height - 14);
  Object.assign(context, { fillStyle: theme.muted, textAlign: "left" });
  context.fillText(unit, 0, 12);
  context.textAlign = "right";
  for (const tick of roundTicks(low, high, Math.max(height / 30, 3))) {
    context.fillText(formatNumber(tick, 9), axis.left - 8, y(tick));
    strokePath(context, theme.grid, [[axis.left, Math.round(y(tick)) + 0.5], [axis.right, Math.round(y(tick)) + 0.5]]);
  }
  axis.drawGrid(context, 0, height - 8);
  for (let x = axis.left; x < axis.right; x++) {
    let stacked = 0;
    meanLevels(steps, axis.time(x), axis.time(x + 1)).forEach((level, layer) => {
      if (Math.abs(level) < 1e-9) return;
      context.fillStyle = colours[layer];
      context.fillRect(x, y(stacked), 1, y(stacked + level) - y(stacked));
      stacked += level;
    });
  }
  const corners = limit.flatMap(({ time, total }, at) => [time, limit[at + 1]?.time ?? axis.to].map((each) => [clamp(axis.x(each), axis.left - 9, axis.right + 9), y(total)]));
  axis.clipped(context, 0, height, () => strokePath(context, theme.ink, corners, { width: 1.3, dash: [5, 3] }));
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

class PowerView {
  constructor(axis) {
    this.axis = axis;
    this.drawsPower = content.points.some((point) => point.energy && sum(Object.values(point.energy).flat()) > 0);
    byId("power-panel").hidden = !this.drawsPower;
    byId("price-panel").hidden = !PRICE_STEPS;
    byId("vehicle-panel").hidden = !content.vehicles;
    byId("vehicles").onpointermove = (event) => showTooltip(event, this.describeTrip(...pointerIn(byId("vehicles"), event)));
    this.resources = content.resources.map(({ name }) => ({ name, summary: html("span", { class: "hint" }), canvas: html("canvas", { role: "img", "aria-label": `${name} in use` }) }));
    setChildren(byId("resources"), this.resources.map(({ name, summary, canvas }) => html("div", { class: "curve" }, html("div", { class: "heading" }, html("h3", {}, name), summary), canvas)));
    this.resources.forEach(({ name, canvas }, resource) => {
      canvas.onpointermove = (event) => {
        const time = clamp(axis.time(pointerIn(canvas, event)[0]), axis.from, axis.to);
        const { total, capacity } = stepAt(this.uses[resource], time);
        showTooltip(event, [formatMoment(time), `${name}: ${formatNumber(total)} of ${formatNumber(capacity)} in use`]);
      };
    });
    for (const canvas of [byId("vehicles"), ...this.resources.map((each) => each.canvas)]) canvas.onpointerleave = (event) => showTooltip(event, null);
    for (const canvas of [byId("power"), byId("price")]) {
      canvas.onpointermove = (event) => showTooltip(event, this.describe(axis.time(pointerIn(canvas, event)[0])));
      canvas.onpointerleave = (event) => showTooltip(event, null);
    }
  }

  show(plan) {
    Object.assign(this, { plan, steps: powerSteps(plan), uses: resourceSteps(plan) });
    this.uses.forEach((steps, resource) => {
      const [used, offered] = meanLevels(steps.map((step) => ({ ...step, levels: [step.total, step.capacity] })), NOW, plan.makespan);
      const share = offered > 0 ? `, and ${formatPercent(used / offered)} of the capacity in all` : "";
      this.resources[resource].summary.textContent = `At most ${formatNumber(greatest(steps.map((step) => step.total)))} in use${share}. The line is the capacity`;
    });
    const trips = plan.operations.filter(({ inbound }) => inbound?.vehicle);
    byId("vehicle-summary").textContent = `${counted(trips.length, "trip")}. Grey is driving empty`;
    const peak = this.steps[indexOfLeast(this.steps.map((step) => -step.total.toFixed(6)))];
    const counts = plan.point.values[measureIndex("peak_power")];
    byId("power-summary").textContent = [
      `Peak ${formatAmount(peak.total, POWER_UNIT, 4)}, at ${formatMoment(peak.time)}`,
      plan.point.off && counts > peak.total + SLACK && `It counts as ${formatAmount(counts, POWER_UNIT, 4)}, with machines that are off taken as idle`,
      content.powerCap !== null && `The line is the cap, ${formatAmount(content.powerCap, POWER_UNIT)}`,
    ].filter(Boolean).join(". ");
    const drawn = KINDS.filter((_, kind) => this.steps.some((step) => step.levels[kind] > 1e-9));
    setLegend(byId("power-legend"), drawn.map((kind) => [capitalised(kind), `background: ${ENERGY_KINDS[kind]}`]));
    if (!PRICE_STEPS) return;
    const prices = PRICE_STEPS.map((step) => step.total);
    byId("price-summary").textContent = `From ${formatNumber(least(prices))} to ${formatNumber(greatest(prices))}`;
  }

  paint() {
    if (this.drawsPower) paintSteps(byId("power"), this.axis, 140, this.steps, Object.values(ENERGY_KINDS), POWER_UNIT, content.powerCap === null ? [] : [{ time: 0, total: content.powerCap }]);
    if (content.vehicles) paintTrips(byId("vehicles"), this.axis, this.plan);
    this.uses.forEach((steps, resource) => {
      paintSteps(this.resources[resource].canvas, this.axis, 76, steps, ["#56bfc7"], "", steps.map(({ time, capacity }) => ({ time, total: capacity })));
    });
    if (PRICE_STEPS) paintSteps(byId("price"), this.axis, 76, PRICE_STEPS, ["#a88fd0aa"], ENERGY_UNIT && "per kWh");
  }

  describeTrip(x, y) {
    const isHere = ({ inbound }) => inbound?.vehicle === Math.ceil(y / LEAST_PITCH) && this.axis.x(inbound.emptyStart) - 2 <= x && x <= this.axis.x(inbound.end) + 2;
    const { job, machine, inbound } = this.plan.operations.find(isHere) ?? {};
    return inbound && [`${content.jobs[job].name} to ${content.machines[machine].name}`, `${formatMoment(inbound.start)} to ${formatMoment(inbound.end)}`];
  }

  describe(time) {
    if (time < this.axis.from || time > this.axis.to) return null;
    const { levels, total } = stepAt(this.steps, time);
    const power = (level) => formatAmount(level, POWER_UNIT, 4);
    return [
      `${formatMoment(time)}: ${power(total)}`,
      ...KINDS.map((kind, index) => levels[index] > 1e-9 && `${capitalised(kind)} ${power(levels[index])}`),
      PRICE_STEPS && `Price ${formatNumber(stepAt(PRICE_STEPS, time).total)}`,
    ].filter(Boolean);
  }
}
