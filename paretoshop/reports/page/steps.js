// Curves that are steps {time, levels, total}, each of which holds until the next.

const stepIndex = (steps, time) => Math.max(bisect(steps, (step) => step.time > time) - 1, 0);
const stepAt = (steps, time) => steps[stepIndex(steps, time)];

/** Out of changes [time, layer, amount]. */
function stepsFrom(changes, layers) {
  const steps = [{ time: 0, levels: Array(layers).fill(0) }];
  for (const [time, layer, change] of changes.sort((a, b) => a[0] - b[0])) {
    if (time > steps.at(-1).time + SLACK) steps.push({ time, levels: [...steps.at(-1).levels] });
    steps.at(-1).levels[layer] += change;
  }
  return steps.map((step) => ({ ...step, total: sum(step.levels) }));
}

const singleSteps = (pairs) => pairs.map(([time, total]) => ({ time, levels: [total], total }));

/** Each level's mean between two times. A column of pixels shows this, so areas stay true at any zoom. */
function meanLevels(steps, from, to) {
  const means = steps[0].levels.map(() => 0);
  for (let index = stepIndex(steps, from); steps[index]?.time < to; index++) {
    const share = (Math.min(steps[index + 1]?.time ?? to, to) - Math.max(steps[index].time, from)) / (to - from);
    steps[index].levels.forEach((level, layer) => (means[layer] += level * share));
  }
  return means;
}

/** A stack of step curves, with a colour for each of their levels, under `lines` {steps, colour, dash}. */
function paintSteps(canvas, axis, height, steps, colours, unit, lines = []) {
  const context = freshContext(canvas, axis.right + 20, height + FOOT_HEIGHT - 6);
  axis.drawFoot(context, height - 6);
  const totals = [...steps, ...lines.flatMap((line) => line.steps)].map((step) => step.total);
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
  for (const { steps: line, colour = theme.ink, dash = [5, 3] } of lines) {
    const corners = line.flatMap(({ time, total }, at) => [time, line[at + 1]?.time ?? Math.max(axis.to, time)].map((each) => [clamp(axis.x(each), axis.left - 9, axis.right + 9), y(total)]));
    axis.clipped(context, 0, height, () => {
      if (!dash.length) strokePath(context, "#fffc", corners, { width: 3 }); // it runs over the stack
      strokePath(context, colour, corners, { width: 1.3, dash });
    });
  }
}
