// Power and price over time.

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
  if (content.idleWindow === "makespan") return [0, plan.makespan];
  if (!row.length) return [0, 0];
  return [content.idleWindow === "until_last" ? 0 : row[0].start, greatest(row.map((operation) => operation.end))];
}

/** Steps {time, levels, total}: each kind's power from that time until the next step. */
function powerSteps(plan) {
  const changes = [];
  const draw = (kind, power, from, to) => {
    if (power && to > from) changes.push([from, KINDS.indexOf(kind), power], [to, KINDS.indexOf(kind), -power]);
  };
  draw("auxiliary", content.auxiliaryPower, 0, plan.makespan);
  plan.rows.machine.forEach((row, machine) => {
    const { idlePower, setupPower } = content.machines[machine];
    const drawWhileOpen = (kind, power, from, to) => {
      for (const piece of openPieces(machine, from, to)) draw(kind, power, ...piece);
    };
    let [free, off] = idleWindow(plan, row);
    for (const operation of row) {
      drawWhileOpen("idle", idlePower, free, operation.changeoverStart);
      drawWhileOpen("changeover", setupPower, operation.changeoverStart, operation.start);
      drawWhileOpen("setup", setupPower, operation.start, operation.setupEnd);
      drawWhileOpen("processing", operation.power, operation.setupEnd, operation.end);
      draw("transport", content.transportPower, operation.leave, operation.arrival);
      free = operation.end;
    }
    drawWhileOpen("idle", idlePower, free, off);
  });
  const steps = [{ time: 0, levels: KINDS.map(() => 0) }];
  for (const [time, kind, change] of changes.sort((a, b) => a[0] - b[0])) {
    if (time > steps.at(-1).time + SLACK) steps.push({ time, levels: [...steps.at(-1).levels] });
    steps.at(-1).levels[kind] += change;
  }
  return steps.map((step) => ({ ...step, total: sum(step.levels) }));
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

/** A stack of step curves, with a colour for each of their levels. */
function paintSteps(canvas, axis, height, steps, colours, unit) {
  const context = freshContext(canvas, axis.right + 20, height);
  const totals = steps.map((step) => step.total);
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
}

class PowerView {
  constructor(axis) {
    this.axis = axis;
    this.drawsPower = content.points.some((point) => point.energy && sum(Object.values(point.energy).flat()) > 0);
    byId("power-panel").hidden = !this.drawsPower;
    byId("price-panel").hidden = !PRICE_STEPS;
    for (const canvas of [byId("power"), byId("price")]) {
      canvas.onpointermove = (event) => showTooltip(event, this.describe(axis.time(pointerIn(canvas, event)[0])));
      canvas.onpointerleave = (event) => showTooltip(event, null);
    }
  }

  show(plan) {
    this.steps = powerSteps(plan);
    const peak = this.steps[indexOfLeast(this.steps.map((step) => -step.total.toFixed(6)))];
    byId("power-summary").textContent = `Peak ${formatAmount(peak.total, POWER_UNIT, 4)}, at ${formatMoment(peak.time)}`;
    const drawn = KINDS.filter((_, kind) => this.steps.some((step) => step.levels[kind]));
    setLegend(byId("power-legend"), drawn.map((kind) => [capitalised(kind), `background: ${ENERGY_KINDS[kind]}`]));
    if (!PRICE_STEPS) return;
    const prices = PRICE_STEPS.map((step) => step.total);
    byId("price-summary").textContent = `From ${formatNumber(least(prices))} to ${formatNumber(greatest(prices))}`;
  }

  paint() {
    if (this.drawsPower) paintSteps(byId("power"), this.axis, 140, this.steps, Object.values(ENERGY_KINDS), POWER_UNIT);
    if (PRICE_STEPS) paintSteps(byId("price"), this.axis, 76, PRICE_STEPS, ["#a88fd0aa"], ENERGY_UNIT && "per kWh");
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
