// Painting the Gantt chart. Only the rows in view are drawn, so its cost does not grow with the shop.

const HAS_DUE_DATES = content.jobs?.some((job) => job.due !== null);
const TALLEST_GANTT = 640;
const LEAST_PITCH = 20;
const jobColour = (job) => content.colours[job % content.colours.length];

function tinted(colour) {
  const channels = [1, 3, 5].map((at) => Math.round(parseInt(colour.slice(at, at + 2), 16) * 0.4 + 153));
  return `rgb(${channels.join(",")})`;
}

function stripes(context, colour, lean) {
  const tile = html("canvas", { width: 5, height: 5 }).getContext("2d");
  tile.fillStyle = "#fff";
  tile.fillRect(0, 0, 5, 5);
  for (const shift of [-5, 0, 5]) strokePath(tile, colour, [[shift + 2.5 - 2.5 * lean, 5], [shift + 2.5 + 2.5 * lean, 0]]);
  return context.createPattern(tile.canvas, "repeat");
}

function fitted(context, text, room) {
  if (context.measureText(text).width <= room) return text;
  let kept = text.slice(0, 60);
  while (kept && context.measureText(`${kept}…`).width > room) kept = kept.slice(0, -1);
  return `${kept}…`;
}

function loadLabels({ number, members, size, capacity }) {
  const brief = members.map(({ job }) => content.jobs[job].labels.at(-1)).join(", ");
  return [`Load ${number}: ${jobNames(members)}`, `Load ${number}: ${brief}`, `Load ${number}, ${formatPercent(size / capacity)}`, `Load ${number}`, `L${number}`];
}

/** Where the rows lie. `kind` is "machine" or "job". */
function ganttLayout(kind, scrolled, mostRows = Infinity) {
  const names = content[`${kind}s`].map((record) => record.name);
  const top = AXIS_HEIGHT + (kind === "machine" && HAS_DUE_DATES ? 16 : 0);
  const pitch = clamp(Math.floor((TALLEST_GANTT - top) / names.length), LEAST_PITCH, 34);
  const total = top + pitch * names.length;
  const rowTop = (row) => top + row * pitch - scrolled;
  const rowAt = (y) => Math.floor((y - top + scrolled) / pitch);
  return { kind, names, top, pitch, inset: Math.round(pitch * 0.15), total, height: Math.min(total - scrolled, TALLEST_GANTT, top + pitch * mostRows), rowTop, rowAt };
}

class GanttPainter {
  /** `followed` is a job's index and `focused` an operation. Either may be null. */
  constructor(context, axis, layout, plan, followed, focused) {
    Object.assign(this, { context, axis, layout, plan, followed, focused });
    this.stripes = { blocked: stripes(context, theme.muted, 1), draining: stripes(context, theme.accent, -1) };
    // An order is shown with the parts that it needs and the orders that it goes into.
    const users = plan.operations.filter(({ parts }) => parts?.includes(followed)).map(({ job }) => job);
    this.related = new Set(followed === null ? [] : [followed, ...partsOfJob(plan, followed), ...users]);
    this.inset = layout.inset;
    this.barHeight = layout.pitch - 2 * this.inset;
  }

  paint() {
    const { context, axis, layout } = this;
    const [first, last] = [layout.rowAt(layout.top), Math.min(layout.rowAt(layout.height - 1), layout.names.length - 1)];
    const rows = Array.from({ length: last - first + 1 }, (_, index) => first + index);
    for (const row of rows) this.paintGround(row);
    context.clearRect(0, 0, axis.right + 20, layout.top);
    axis.drawGrid(context, AXIS_HEIGHT, layout.height);
    axis.drawLabels(context);
    axis.clipped(context, layout.top, layout.height, () => {
      for (const row of rows) this.paintRow(row);
      if (this.followed !== null && layout.kind === "machine") this.paintRoute(this.followed);
      this.paintLinks();
      if (layout.kind === "machine") this.paintSublots();
      if (this.focused) this.outline(this.focused, theme.ink, 2);
    });
    if (layout.top > AXIS_HEIGHT) this.paintDueStrip();
  }

  span(style, from, to, top, height) {
    const [left, right] = [from, to].map((time) => clamp(this.axis.x(time), this.axis.left, this.axis.right));
    this.context.fillStyle = style;
    this.context.fillRect(left, top, right - left, height);
  }

  paintGround(row) {
    const { context, axis, layout } = this;
    const top = layout.rowTop(row);
    for (const [from, to] of layout.kind === "machine" ? closedSpans(row) : []) this.span(theme.closed, from, to, top, layout.pitch);
    strokePath(context, "#1b27330f", [[0, top + layout.pitch - 0.5], [axis.right, top + layout.pitch - 0.5]]);
    const late = layout.kind === "job" && this.plan.lateness[row];
    Object.assign(context, { fillStyle: late ? theme.late : theme.ink, textAlign: "left" });
    context.fillText(fitted(context, layout.names[row], axis.left - 12), 0, top + layout.pitch / 2);
  }

  paintRow(row) {
    const { context, axis, layout, plan } = this;
    context.font = `11px ${FONT}`;
    for (const [machine, from, to] of layout.kind === "machine" ? (plan.point.off ?? []) : []) {
      for (const piece of machine === row ? openPieces(row, from, to) : []) this.span(theme.off, ...piece, layout.rowTop(row) + layout.pitch / 2 - 2, 4);
    }
    const loads = layout.kind === "machine" && content.machines[row].capacity ? plan.work[row].filter(({ start, end }) => end > axis.from && start < axis.to) : [];
    for (const load of loads) this.paintRoom(load);
    for (const operation of plan.rows[layout.kind][row]) {
      context.globalAlpha = this.followed === null || this.related.has(operation.job) ? 1 : 0.22;
      for (const { from, to } of crewWaits(operation)) this.span(theme.short, from, to, layout.rowTop(row) + layout.pitch / 2 - 3, 6);
      if (Math.max(operation.arrival, operation.leave) < axis.from || operation.changeoverStart > axis.to) continue;
      this.paintOperation(operation, layout.rowTop(row) + this.inset);
    }
    context.globalAlpha = 1;
    for (const load of loads) this.paintLabel(load, layout.rowTop(row) + layout.pitch / 2 + 0.5, loadLabels(load));
    if (layout.kind === "job" && content.jobs[row].due !== null) this.flag(row, layout.rowTop(row));
  }

  /** A load is one bar, as high as the capacity, which its members fill from below. */
  paintRoom({ machine, changeoverStart, start, end }) {
    const top = this.layout.rowTop(machine) + this.inset;
    for (const piece of openPieces(machine, changeoverStart, start)) this.span(theme.changeover, ...piece, top + this.barHeight / 4, this.barHeight / 2);
    for (const piece of openPieces(machine, start, end)) this.span("#fff", ...piece, top, this.barHeight);
    this.outline({ machine, start, leave: end }, theme.muted, 0.8);
  }

  /** The part of the row's bar that is the operation's own, as shares of its height: how far down it begins, and how much it takes. */
  laneOf(operation) {
    const { load, below, size, lane = 0, lanes = 1 } = operation;
    if (this.layout.kind === "job") return operation.overlaps ? [(1 - (operation.number % 2)) / 2, 1 / 2] : [0, 1];
    return load ? [1 - (below + size) / load.capacity, size / load.capacity] : [lane / lanes, 1 / lanes];
  }

  paintOperation(operation, rowTop) {
    const { context, axis } = this;
    const [down, share] = this.laneOf(operation);
    const [top, barHeight] = [rowTop + down * this.barHeight, share * this.barHeight];
    const inLoad = this.layout.kind === "machine" && operation.load;
    const { job, machine, start, setupEnd, end, leave } = operation;
    const colour = jobColour(job);
    const open = (style, from, to, inset = 0) => {
      for (const piece of openPieces(machine, from, to)) this.span(style, ...piece, top + inset, barHeight - 2 * inset);
    };
    if (this.layout.kind === "machine" && !inLoad) open(theme.changeover, operation.changeoverStart, start, barHeight / 4);
    const pieces = openPieces(machine, start, end);
    pieces.slice(1).forEach(([resumes], index) => this.span(colour, pieces[index][1], resumes, top + barHeight / 2 - 1, 2));
    open(tinted(colour), start, setupEnd);
    open(colour, setupEnd, end);
    if (leave > end) this.span(this.stripes[operation.drains ? "draining" : "blocked"], end, leave, top, barHeight);
    if (operation.arrival > operation.departure) this.span(theme.ink, operation.departure, operation.arrival, rowTop + this.barHeight + 1, 1.5);
    if (operation.move) this.span(theme.moved, start, Math.max(end, axis.time(axis.x(start) + 2)), top + barHeight - 3, 3);
    const width = axis.x(end) - axis.x(start);
    if (!inLoad && (width > 4 || end === start)) {
      context.fillStyle = end === start ? theme.ink : "#fff";
      context.fillRect(axis.x(end) - 1, top, 1, barHeight);
    }
    if (this.plan.lateness[job] && end > content.jobs[job].due + SLACK) {
      this.span(theme.late, Math.max(start, content.jobs[job].due), end, (inLoad ? rowTop : top) - 2, 3);
    }
    if (inLoad || width <= 16 || barHeight <= 9) return;
    const { labels } = this.layout.kind === "machine" ? content.jobs[job] : content.machines[machine];
    this.paintLabel(operation, top + barHeight / 2 + 0.5, operation.route && this.layout.kind === "machine" ? [`${labels[0]} (${operation.route})`, ...labels] : labels);
  }

  paintLabel({ machine, start, end }, y, labels) {
    const { context, axis } = this;
    const pieces = openPieces(machine, Math.max(start, axis.from), Math.min(end, axis.to));
    const [from, to] = pieces[indexOfLeast(pieces.map(([opens, closes]) => opens - closes))] ?? [0, 0];
    const label = labels.find((text) => context.measureText(text).width < axis.x(to) - axis.x(from) - 4);
    Object.assign(context, { fillStyle: theme.ink, textAlign: "center" });
    if (label) context.fillText(label, axis.x((from + to) / 2), y);
  }

  paintRoute(job) {
    const { context, axis, layout } = this;
    const operations = this.plan.rows.job[job];
    const middle = (operation) => layout.rowTop(operation.machine) + layout.pitch / 2;
    operations.slice(1).forEach((next, index) => {
      const done = operations[index];
      if (next.start < done.arrival - SLACK) return; // in sublots, which have lines of their own
      const arrival = [axis.x(done.arrival), middle(next)];
      strokePath(context, theme.ink, [[axis.x(done.departure), middle(done)], arrival], { width: 1.2 });
      strokePath(context, theme.ink, [arrival, [axis.x(next.start), middle(next)]], { dash: [2, 3] });
    });
    for (const operation of operations) this.outline(operation, theme.ink, 0.7);
    const { due } = content.jobs[job];
    const colour = this.plan.lateness[job] ? theme.late : theme.ink;
    if (due !== null) strokePath(context, colour, [[axis.x(due), 0], [axis.x(due), layout.height]], { dash: [5, 3] });
  }

  /** From the end of each part to the step that needs it. */
  paintLinks() {
    const { context, axis, layout, plan } = this;
    const spot = (operation, time) => [axis.x(time), layout.rowTop(operation[layout.kind]) + layout.pitch / 2];
    for (const operation of plan.operations) {
      for (const part of operation.parts ?? []) {
        const isFollowed = this.followed === part || this.followed === operation.job;
        const last = plan.rows.job[part].at(-1);
        context.globalAlpha = isFollowed ? 1 : this.followed === null ? 0.45 : 0.08;
        strokePath(context, theme.accent, [spot(last, last.end), spot(operation, operation.start)], { width: isFollowed ? 2 : 1 });
      }
    }
    context.globalAlpha = 1;
  }

  /** From where the first sublot is done to the step that takes it up. */
  paintSublots() {
    const { context, axis, layout, plan } = this;
    const spot = (machine, time) => [axis.x(time), layout.rowTop(machine) + layout.pitch / 2];
    for (const { job, index, machine, start, sublot } of plan.operations) {
      const before = plan.operations[index - 1];
      if (!sublot || start >= before.arrival - SLACK) continue;
      context.globalAlpha = this.followed === job ? 1 : this.followed === null ? 0.45 : 0.08;
      const done = afterOpenTime(before.machine, before.setupEnd, sublot * openTime(before.machine, before.setupEnd, before.end));
      strokePath(context, theme.good, [spot(before.machine, done), spot(machine, start)], { width: 1.3, dash: [3, 2] });
    }
    context.globalAlpha = 1;
  }

  outline(operation, colour, width) {
    const { context, axis, layout } = this;
    const [left, right] = [axis.x(operation.start), axis.x(operation.leave)];
    Object.assign(context, { strokeStyle: colour, lineWidth: width });
    context.strokeRect(left, layout.rowTop(operation[layout.kind]) + this.inset, Math.max(right - left, 1), this.barHeight);
  }

  paintDueStrip() {
    const { context, plan } = this;
    Object.assign(context, { fillStyle: theme.muted, textAlign: "left" });
    context.fillText("Due", 0, AXIS_HEIGHT + 8);
    const jobs = [...content.jobs.keys()].filter((job) => content.jobs[job].due !== null && (this.followed ?? job) === job);
    // Late ones go on top of others that are due at the same time.
    for (const job of jobs.sort((a, b) => plan.lateness[a] - plan.lateness[b])) this.flag(job, AXIS_HEIGHT + 4);
  }

  flag(job, top) {
    const { context, axis } = this;
    const x = axis.x(Math.max(content.jobs[job].due, NOW));
    if (x < axis.left || x > axis.right) return;
    context.fillStyle = this.plan.lateness[job] ? theme.late : theme.muted;
    context.fill(new Path2D(`M${x - 5} ${top}h10l-5 9z`));
  }
}

function setGanttLegend(plan) {
  const some = (from, to) => plan.operations.some((operation) => operation[to] > operation[from]);
  setLegend(byId("gantt-legend"), [
    ["Processing, in the order's colour", `background: ${jobColour(0)}`],
    some("start", "setupEnd") && ["Setup", `background: ${tinted(jobColour(0))}`],
    some("changeoverStart", "start") && ["Changeover, before the start", "background: var(--changeover); height: 7px; vertical-align: 1px"],
    plan.loads.length && ["A load, filled by its orders' sizes", `border: 1px solid var(--muted); background: linear-gradient(#fff 35%, ${jobColour(1)} 0 65%, ${jobColour(0)} 0)`],
    plan.operations.some(({ drains, end, leave }) => !drains && leave > end) && ["Blocked", "background: repeating-linear-gradient(135deg, var(--muted) 0 1px, #fff 1px 4px)"],
    plan.operations.some(({ drains }) => drains) && ["Draining into the next step", "background: repeating-linear-gradient(45deg, var(--accent) 0 1px, #fff 1px 4px)"],
    plan.operations.some(({ overlaps }) => overlaps) && ["The first sublot goes ahead", "background: repeating-linear-gradient(90deg, var(--good) 0 3px, #fff 3px 5px)", "stroke"],
    some("departure", "arrival") && ["Transport", "background: var(--ink)", "stroke"],
    plan.operations.some((operation) => crewWaits(operation).length) && ["Waits for a crew or tool", "background: var(--short); height: 6px; vertical-align: 1px"],
    content.needs.length && plan.operations.some(({ stretches }) => !stretches) && ["The page is too large to mark all of this plan's waits for a crew", "display: none"],
    plan.point.off && ["Switched off", "background: var(--off); height: 4px; vertical-align: 2px"],
    plan.operations.some(({ parts }) => parts) && ["A part goes into an assembly", "background: var(--accent)", "stroke"],
    plan.operations.some(({ move }) => move) && ["Changed since the plan before", "background: var(--moved)", "stroke"],
    content.closed.some((spans) => spans[0]?.[0] < plan.makespan) && ["Closed", "background: var(--closed)"],
    HAS_DUE_DATES && ["Due", "background: var(--muted)", "flag"],
    plan.lateness.some(Boolean) && ["Due date missed", "background: var(--late)", "flag"],
    plan.lateness.some(Boolean) && ["Work past its due date", "background: var(--late)", "stroke"],
  ]);
}
