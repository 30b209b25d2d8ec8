// Power and its price over time.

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
  for (const { emptyStart, start, end } of plan.operations.map(({ inbound }) => inbound ?? {})) {
    draw("transport", content.emptyPower, emptyStart, start);
    draw("transport", content.transportPower, start, end);
  }
  plan.work.forEach((row, machine) => {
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
      free = operation.end;
    }
    drawWhileOpen("idle", idlePower, free, off);
    for (const [which, from, to] of plan.point.off ?? []) if (which === machine) drawWhileOpen("idle", -idlePower, from, to);
  });
  return stepsFrom(changes, KINDS.length);
}

const PRICE_STEPS = content.prices && singleSteps(content.prices);
const OWN_STEPS = content.generation && singleSteps(content.generation);
const OWN_COLOUR = "#2e9e4f";

/** What the site's own power leaves of the draw. */
function boughtSteps(steps) {
  if (!OWN_STEPS) return singleSteps(steps.map(({ time, total }) => [time, total]));
  const times = [...new Set([...steps, ...OWN_STEPS].map(({ time }) => time))].sort((a, b) => a - b);
  return singleSteps(times.map((time) => [time, Math.max(stepAt(steps, time + SLACK).total - stepAt(OWN_STEPS, time + SLACK).total, 0)]));
}

/** The means over the meter's intervals. Those in which nothing changes have no step of their own. */
function meteredSteps(bought) {
  const length = content.peakInterval;
  if (!length) return bought;
  const intervals = [...new Set(bought.flatMap(({ time }) => [0, 1].map((next) => Math.floor(time / length) + next)))].sort((a, b) => a - b);
  return singleSteps(intervals.map((at) => [at * length, meanLevels(bought, at * length, (at + 1) * length)[0]]));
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
    this.bought = boughtSteps(this.steps);
    this.metered = (OWN_STEPS || content.peakInterval) && meteredSteps(this.bought);
    const highest = (steps) => steps[indexOfLeast(steps.map((step) => -step.total.toFixed(6)))];
    const [peak, metered] = [highest(this.steps), highest(this.metered || this.steps)];
    const [counts, remarks] = [plan.point.values[measureIndex("peak_power")], plan.point.peakRemarks];
    const isHigher = counts > metered.total + SLACK;
    const asIdle = isHigher && plan.point.off && counts > content.peakSoFar + SLACK && "with machines that are off taken as idle";
    byId("power-summary").textContent = [
      `Peak ${formatAmount(peak.total, POWER_UNIT, 4)}, at ${formatMoment(peak.time)}`,
      (remarks || asIdle) && [`It counts as ${formatAmount(counts, POWER_UNIT, 4)}`, ...(remarks ?? []), isHigher ? asIdle : `at ${formatMoment(metered.time)}`].filter(Boolean).join(", "),
      content.powerCap !== null && `The ${this.metered ? "dashed " : ""}line is the cap, ${formatAmount(content.powerCap, POWER_UNIT)}`,
    ].filter(Boolean).join(". ");
    const drawn = KINDS.filter((_, kind) => this.steps.some((step) => step.levels[kind] > 1e-9));
    setLegend(byId("power-legend"), [
      ...drawn.map((kind) => [capitalised(kind), `background: ${ENERGY_KINDS[kind]}`]),
      OWN_STEPS && ["Own power on offer", `background: ${OWN_COLOUR}`, "stroke"],
      this.metered && [content.peakInterval ? "Bought, as the meter averages it" : "Bought", "background: var(--ink)", "stroke"],
    ]);
    if (!PRICE_STEPS) return;
    const prices = PRICE_STEPS.map((step) => step.total);
    byId("price-summary").textContent = `From ${formatNumber(least(prices))} to ${formatNumber(greatest(prices))}`;
  }

  paint() {
    const lines = [
      OWN_STEPS && { steps: OWN_STEPS, colour: OWN_COLOUR, dash: [] },
      this.metered && { steps: this.metered, dash: [] },
      content.powerCap !== null && { steps: singleSteps([[0, content.powerCap]]) },
    ];
    if (this.drawsPower) paintSteps(byId("power"), this.axis, 140, this.steps, Object.values(ENERGY_KINDS), POWER_UNIT, lines.filter(Boolean));
    if (PRICE_STEPS) paintSteps(byId("price"), this.axis, 76, PRICE_STEPS, ["#a88fd0aa"], ENERGY_UNIT && "per kWh");
  }

  describe(time) {
    if (time < this.axis.from || time > this.axis.to) return null;
    const { levels, total } = stepAt(this.steps, time);
    const bought = stepAt(this.bought, time).total;
    const power = (level) => formatAmount(level, POWER_UNIT, 4);
    return [
      `${formatMoment(time)}: ${power(total)}`,
      ...KINDS.map((kind, index) => levels[index] > 1e-9 && `${capitalised(kind)} ${power(levels[index])}`),
      OWN_STEPS && `Own ${power(total - bought)} of ${power(stepAt(OWN_STEPS, time).total)}, and bought ${power(bought)}`,
      content.peakInterval && `The meter's mean is ${power(stepAt(this.metered, time).total)}`,
      PRICE_STEPS && `Price ${formatNumber(stepAt(PRICE_STEPS, time).total)}`,
    ].filter(Boolean);
  }
}
