// The schedule card: what the pointer and the keys do to the Gantt chart and the curves below it.

const PRINTED_WIDTH = 1000;
const PRINTED_ROWS = 28; // of a Gantt chart, which then fits a sheet either way up

class TimelineView {
  axis = new TimeAxis();
  node = byId("gantt");
  canvas = this.node.querySelector("canvas");
  followed = null; // a job's index
  focused = null; // an operation

  /** `changed` is called when another order is followed. */
  constructor(changed) {
    this.changed = changed;
    this.curves = [new ResourceView(this.axis), new PowerView(this.axis)];
    const ruler = freshContext(this.canvas, 1, 1);
    const names = [...content.machines, ...content.jobs, ...content.people.map((person) => content.resources[person])].map((record) => record.name);
    this.labelWidth = clamp(greatest(names.map((name) => ruler.measureText(name).width)) + 16, 92, 190);
    byId("rows").onchange = () => this.focus(this.focused);
    byId("zoom-in").onclick = () => this.zoom(2);
    byId("zoom-out").onclick = () => this.zoom(0.5);
    byId("zoom-fit").onclick = () => this.zoom(1e-9);
    this.node.onscroll = () => this.paint();
    this.node.onkeydown = (event) => this.press(event);
    this.listenToPointer();
    new ResizeObserver(() => requestAnimationFrame(() => this.paint())).observe(this.node);
  }

  show(plan) {
    this.plan = plan;
    const dues = content.jobs.map((job) => job.due).filter((due) => due !== null && due < plan.makespan * content.room);
    const length = Math.min((Math.max(plan.makespan, greatest(dues)) - NOW) * 1.01, (plan.makespan - NOW) * content.room);
    this.axis.cover(NOW + (length || 1));
    for (const view of this.curves) view.show(plan);
    setGanttLegend(plan);
    this.focus(this.focused && plan.operations.find(({ listed }) => listed === this.focused.listed));
  }

  get layout() {
    return ganttLayout(byId("rows").value, this.node.scrollTop);
  }

  paint() {
    if (byId("gantt-print").children.length) return;
    const { axis, layout, node } = this;
    node.firstElementChild.style.height = `${layout.total}px`;
    const width = Math.max(node.clientWidth, 240);
    axis.left = Math.round(Math.min(this.labelWidth, width / 4));
    axis.right = width - 20;
    node.classList.toggle("zoomed", axis.zoomed);
    const context = freshContext(this.canvas, width, layout.height);
    new GanttPainter(context, axis, layout, this.plan, this.followed, this.focused).paint();
    for (const view of this.curves) view.paint();
  }

  /** A canvas cannot scroll on paper, nor break across sheets, so all the rows go into several. */
  paintForPrint() {
    const { axis, layout } = this;
    Object.assign(axis, { left: this.labelWidth, right: PRINTED_WIDTH - 20 });
    const sheets = Array.from({ length: Math.ceil(layout.names.length / PRINTED_ROWS) }, (_, sheet) => {
      const [canvas, part] = [html("canvas"), ganttLayout(layout.kind, sheet * PRINTED_ROWS * layout.pitch, PRINTED_ROWS)];
      new GanttPainter(freshContext(canvas, PRINTED_WIDTH, part.height), axis, part, this.plan, this.followed, null).paint();
      return canvas;
    });
    setChildren(byId("gantt-print"), sheets);
    for (const view of this.curves) view.paint();
  }

  zoom(factor, centre = this.focused?.start) {
    this.axis.zoom(factor, centre);
    this.paint();
  }

  follow(job, operation = job === null ? null : this.plan.rows.job[job][0]) {
    this.followed = job;
    this.changed();
    this.focus(operation);
  }

  focus(operation) {
    this.focused = operation;
    byId("operation").textContent = operation ? describeOperation(this.plan, operation).join(" · ") : "";
    if (operation) {
      const { layout, node } = this;
      const top = layout.rowTop(operation[layout.kind]);
      node.firstElementChild.style.height = `${layout.total}px`;
      node.scrollTop += top - clamp(top, layout.top, layout.height - layout.pitch);
      this.axis.reveal(operation.start, operation.end);
    }
    this.paint();
  }

  press(event) {
    const actions = {
      ArrowLeft: () => this.step(-1),
      ArrowRight: () => this.step(1),
      Home: () => this.step(-Infinity),
      End: () => this.step(Infinity),
      ArrowUp: () => this.changeRow(-1),
      ArrowDown: () => this.changeRow(1),
      Enter: () => this.focused && this.toggle(this.focused),
      Escape: () => this.follow(null),
      "+": () => this.zoom(2),
      "=": () => this.zoom(2),
      "-": () => this.zoom(0.5),
      0: () => this.zoom(1e-9),
    };
    if (!(event.key in actions) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  }

  toggle(operation) {
    this.follow(operation && operation.job !== this.followed ? operation.job : null, operation);
  }

  step(count) {
    const { kind } = this.layout;
    if (!this.focused) return this.focus(this.plan.rows[kind].find((row) => row.length)[0]);
    const row = this.plan.rows[kind][this.focused[kind]];
    this.focus(row[clamp(row.indexOf(this.focused) + count, 0, row.length - 1)]);
  }

  changeRow(direction) {
    if (!this.focused) return this.step(0);
    const rows = this.plan.rows[this.layout.kind];
    let index = this.focused[this.layout.kind] + direction;
    while (rows[index]?.length === 0) index += direction;
    const distances = rows[index]?.map((operation) => Math.abs(operation.start - this.focused.start));
    if (distances) this.focus(rows[index][indexOfLeast(distances)]);
  }

  operationAt(event) {
    const { axis, layout } = this;
    const [x, y] = pointerIn(this.canvas, event);
    const row = (x >= axis.left - 3 && y >= layout.top && this.plan.rows[layout.kind][layout.rowAt(y)]) || [];
    const from = layout.kind === "machine" ? "changeoverStart" : "start";
    const distance = (span) => Math.max(axis.x(span.from) - x, x - axis.x(span.to), 0);
    const distances = row.map((operation) => least([{ from: operation[from], to: operation.leave }, ...crewWaits(operation)].map(distance)));
    if (least(distances) > 3) return null;
    const nearest = row[indexOfLeast(distances)];
    if (layout.kind === "job" || !nearest.load) return nearest;
    const level = (layout.rowTop(nearest.machine) + layout.pitch - layout.inset - y) / (layout.pitch - 2 * layout.inset);
    return nearest.load.members.findLast(({ below }) => below <= Math.max(level, 0) * nearest.load.capacity);
  }

  describeAt(event) {
    const operation = this.operationAt(event);
    if (operation) return describeOperation(this.plan, operation);
    const [x, y] = pointerIn(this.canvas, event);
    if (y < AXIS_HEIGHT || y >= this.layout.top) return null;
    const near = content.jobs.filter(({ due }) => due !== null && Math.abs(this.axis.x(Math.max(due, NOW)) - x) < 6);
    return near.length ? ["Due", ...near.slice(0, 15).map((job) => `${job.name}: ${formatDue(job.due)}`)] : null;
  }

  listenToPointer() {
    const { axis, canvas } = this;
    let drag = null;
    canvas.onpointerdown = (event) => {
      drag = { x: event.clientX, from: axis.from, moved: false };
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (drag && Math.abs(event.clientX - drag.x) > 4) drag.moved = true;
      showTooltip(event, drag ? null : this.describeAt(event));
      if (!drag?.moved) return;
      axis.look(drag.from + axis.time(drag.x) - axis.time(event.clientX), axis.to - axis.from);
      this.paint();
    };
    canvas.onpointerup = (event) => {
      if (drag && !drag.moved) this.toggle(this.operationAt(event));
      drag = null;
    };
    canvas.onpointercancel = () => (drag = null);
    canvas.onpointerleave = (event) => showTooltip(event, null);
    canvas.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(2 ** (-clamp(event.deltaY, -50, 50) / 100), axis.time(pointerIn(canvas, event)[0]));
    };
  }
}
