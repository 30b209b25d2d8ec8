// The front: a number line, a scatter plot or parallel coordinates, by the number of objectives.

const OBJECTIVES = content.measures.slice(0, content.objectiveCount);
const NEAR_BOUND = 1.5; // a bound more than this many ranges away would squeeze the points together

/** Per objective: the points' best and worst value, and the value that no plan can beat. */
function boundedExtents(indices) {
  return extentsOf(indices).map(({ best, worst, varies }, column) => {
    const floor = content.bounds ? Math.min(least(content.bounds.map((bound) => bound[column])), best) : best;
    return { best, worst, floor, far: varies && best - floor > NEAR_BOUND * (worst - best) };
  });
}

/** The values that an axis spans when it is not zoomed. */
function wholeRange({ best, worst, floor, far }, wholeBound) {
  const lowest = far && !wholeBound ? best : floor;
  const margin = worst - lowest > 1e-9 * Math.max(Math.abs(worst), 1) ? 0.06 * (worst - lowest) : Math.max(Math.abs(worst) * 0.05, 1);
  return [lowest - margin, worst + margin];
}

/** A function from an objective's value to pixels, with its ticks. */
function objectiveScale(column, from, to, { ranges, extents }) {
  const [low, high] = ranges[column];
  const whole = content.points.every((point) => Number.isInteger(point.values[column]));
  const scale = (value) => from + ((value - low) / (high - low)) * (to - from);
  const ticks = roundTicks(low, high, Math.max(Math.abs(to - from) / (to > from ? 70 : 36), 3), whole ? 1 : 0);
  return Object.assign(scale, { ticks: ticks.filter((tick) => tick >= 0 || extents[column].floor < 0) });
}

const pathOf = (corners) => `M${corners.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;
const svgPath = (kind, corners, more = {}) => svg("path", { class: kind, d: pathOf(corners), ...more });
const svgText = (x, y, text, anchor = "middle", kind = "") => svg("text", { x, y, "text-anchor": anchor, class: kind }, text);
const axisTitle = (column) => withUnit(OBJECTIVES[column].title, OBJECTIVES[column].unit);
const planKind = (index) => (content.points[index].proven ? "plan proven" : "plan");

/** The corners of the edge of all that these spots dominate. */
function staircase(spots) {
  const sorted = spots.toSorted((a, b) => a[0] - b[0]);
  return sorted.flatMap((spot, index) => (index ? [[spot[0], sorted[index - 1][1]], spot] : [spot]));
}

// A chart is its fixed parts, a mark to lay over a point, and a point's distance from the pointer.
function scatterChart(width, height, view) {
  const flat = OBJECTIVES.length === 1;
  const [left, right, top, bottom] = [flat ? 16 : 68, width - 28, 8, height - 44];
  const x = objectiveScale(0, left, right, view);
  const y = flat ? () => (top + bottom) / 2 : objectiveScale(1, bottom, top, view);
  const spotOf = (values) => [clamp(x(values[0]), left - 9, right + 9), clamp(y(values[1]), top - 9, bottom + 9)];
  const spots = content.points.map((point) => spotOf(point.values));
  const parts = [];
  if (content.bounds) {
    const steps = staircase(content.bounds.map(spotOf));
    const edge = [[steps[0][0], top - 9], ...steps, flat ? [steps[0][0], bottom] : [right + 9, steps.at(-1)[1]]];
    const ruledOut = svgPath("ruled-out", [...edge, [edge.at(-1)[0], height], [0, height], [0, top - 9]]);
    const frame = { x: left, y: top, width: right - left, height: bottom - top };
    parts.push(svg("svg", { ...frame, viewBox: Object.values(frame).join(" ") }, ruledOut, svgPath("bound", edge)));
  }
  for (const tick of x.ticks) {
    parts.push(svgPath("grid", [[x(tick), top], [x(tick), bottom]]), svgText(x(tick), bottom + 17, formatNumber(tick, 9)));
  }
  for (const tick of y.ticks ?? []) {
    parts.push(svgPath("grid", [[left, y(tick)], [right, y(tick)]]), svgText(left - 7, y(tick) + 4, formatNumber(tick, 9), "end"));
  }
  parts.push(svgText((left + right) / 2, height - 5, axisTitle(0), "middle", "title"));
  if (!flat) {
    const title = svgText(-(top + bottom) / 2, 12, axisTitle(1), "middle", "title");
    parts.push(svg("g", { transform: "rotate(-90)" }, title), svgPath("steps", staircase(view.shown.map((index) => spots[index]))));
  }
  const circle = (kind, index, r) => svg("circle", { class: kind, cx: spots[index][0], cy: spots[index][1], r });
  const radius = view.shown.length > 200 ? 2.2 : view.shown.length > 50 ? 3.2 : 4.5;
  return {
    parts: [...parts, ...view.shown.map((index) => circle(planKind(index), index, radius))],
    mark: (kind, index) => [circle(kind, index, kind === "chosen" ? 8 : 10)],
    distance: (index, px, py) => Math.hypot(spots[index][0] - px, spots[index][1] - py),
  };
}

function parallelChart(width, height, view) {
  const [top, bottom] = [42, height - 8];
  const gap = (width - 135) / (OBJECTIVES.length - 1);
  const x = (column) => 60 + column * gap;
  const scales = OBJECTIVES.map((_, column) => objectiveScale(column, bottom, top, view));
  const lines = content.points.map(({ values }) => scales.map((y, column) => [x(column), y(values[column])]));
  const opacity = clamp(5 / Math.sqrt(view.shown.length), 0.14, 0.8) * 0.8;
  const parts = view.shown.map((index) => svgPath(planKind(index), lines[index], { "stroke-opacity": opacity }));
  scales.forEach((y, column) => {
    const [at, floor] = [x(column), y(view.extents[column].floor)];
    if (content.bounds && floor < bottom) {
      parts.push(svg("rect", { class: "ruled-out", x: at - 14, y: floor, width: 28, height: bottom - floor }));
      parts.push(svgPath("bound", [[at - 14, floor], [at + 15, floor]]));
    }
    parts.push(svgPath("axis", [[at, top], [at, bottom]]));
    const { title, unit } = OBJECTIVES[column];
    const words = gap < 125 ? title.split(" ") : [title];
    parts.push(svgText(at, 14, words[0], "middle", "title"));
    parts.push(words[1] ? svgText(at, 30, words[1], "middle", "title") : svgText(at, 30, unit));
    for (const tick of y.ticks) parts.push(svgText(at - 6, y(tick) + 4, formatNumber(tick, 9), "end", "halo"));
  });
  const labelled = (index) =>
    lines[index].flatMap(([cx, cy], column) => [
      svg("circle", { class: "chosen", cx, cy, r: 5.5 }),
      svgText(cx + 8, cy - 7, formatMeasure({ ...OBJECTIVES[column], unit: "" }, content.points[index].values[column]), "start", "value halo"),
    ]);
  return {
    parts,
    mark: (kind, index) => [svgPath(kind, lines[index]), ...(kind === "chosen" ? labelled(index) : [])],
    distance(index, px, py) {
      const along = clamp((px - x(0)) / gap, 0, OBJECTIVES.length - 1.000001);
      const [from, to] = lines[index].slice(Math.floor(along));
      return Math.abs(from[1] + (to[1] - from[1]) * (along % 1) - py);
    },
  };
}

function describePoint(index) {
  const { values, proven } = content.points[index];
  const lines = OBJECTIVES.map((measure, column) => `${measure.title} ${formatMeasure(measure, values[column])}`);
  return [`Plan ${index + 1}${proven ? ", proved optimal" : ""}`, ...lines, ...(LATE_COLUMN >= OBJECTIVES.length ? [counted(values[LATE_COLUMN], "late order")] : [])];
}

class FrontView {
  constructor(choose) {
    this.node = byId("front");
    this.marks = { baseline: null, hovered: null, chosen: null };
    this.overlay = svg("g");
    this.wholeBound = byId("whole-bound").firstElementChild;
    this.narrow([...content.points.keys()]);
    this.introduce();
    new ResizeObserver(() => this.draw()).observe(this.node);
    this.wholeBound.onchange = () => this.narrow(this.kept);
    byId("front-in").onclick = () => this.zoom(2);
    byId("front-out").onclick = () => this.zoom(0.5);
    byId("front-fit").onclick = () => this.narrow(this.kept);
    // A click's position is rounded to whole pixels, and so may be nearer to another plan than the pointer's.
    this.node.onpointerup = (event) => event.button === 0 && choose(this.nearest(event));
    this.node.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(2 ** (-clamp(event.deltaY, -50, 50) / 100), this.marks.hovered ?? this.marks.chosen);
    };
    this.node.onpointermove = (event) => this.hover(event, this.nearest(event));
    this.node.onpointerleave = (event) => this.hover(event, null);
    this.node.onkeydown = (event) => {
      const steps = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, PageUp: 10, PageDown: -10, Home: -1e9, End: 1e9 };
      const factor = { "+": 2, "=": 2, "-": 0.5, 0: 1e-9 }[event.key];
      if (factor && !event.ctrlKey && !event.metaKey) this.zoom(factor);
      if (!(event.key in steps) || event.altKey) return;
      event.preventDefault();
      choose(this.neighbour(steps[event.key]));
    };
  }

  introduce() {
    const { points, bounds } = content;
    const lines = OBJECTIVES.length > 2;
    const floors = OBJECTIVES.map((measure, column) => `${measure.title.toLowerCase()} ${formatAmount(roundedDown(this.extents[column].floor), measure.unit)}`);
    const choosing = `Each ${lines ? "line" : "dot"} is a complete plan, and lower is better. Click one, or use the arrow keys. `;
    byId("front-hint").textContent = (points.length > 1 ? choosing : "") + (bounds ? `Proved lower bounds: ${floors.join(", ")}.` : "");
    if (points.length === 1) byId("front-title").textContent = "The result";
    this.node.classList.toggle("line", OBJECTIVES.length === 1);
    this.node.setAttribute("aria-valuemax", points.length);
    const shape = lines ? "stroke" : "dot";
    const several = points.length > 1;
    setLegend(byId("front-legend"), [
      ["Chosen", "background: var(--chosen)", shape],
      several && ["Compared with", lines ? "border-top: 2px dotted var(--ink)" : "border: 1.5px dashed var(--ink)", shape],
      several && points.some((point) => point.proven) && ["Proved optimal", "background: var(--accent)", shape],
      several && points.some((point) => !point.proven) && ["Best found", lines ? "background: #8d9aa8" : "border: 1.5px solid var(--accent)", shape],
      bounds && ["Bound: no plan lies beyond it", "background: var(--ruled-out); border-top: 1.5px dashed var(--bound)"],
    ]);
  }

  neighbour(step) {
    return this.kept[clamp(this.kept.indexOf(this.marks.chosen) + step, 0, this.kept.length - 1)];
  }

  /** Show these points alone, on axes that fit them. */
  narrow(kept) {
    Object.assign(this, { kept, extents: boundedExtents(kept), magnified: 1 });
    this.whole = this.extents.map((extent) => wholeRange(extent, this.wholeBound.checked));
    this.ranges = this.whole;
    byId("whole-bound").hidden = !this.extents.some((extent) => extent.far);
    this.draw();
  }

  /** The point stays where it is on the screen if it is in view. */
  zoom(factor, index = this.marks.chosen) {
    const from = this.inView(index) ? this.ranges : this.whole;
    this.magnified = clamp(this.magnified * factor, 1, 1e4);
    this.ranges = this.whole.map(([low, high], column) => {
      const [value, length] = [content.points[index].values[column], (high - low) / this.magnified];
      const begins = clamp(value - (length * (value - from[column][0])) / (from[column][1] - from[column][0]), low, high - length);
      return [begins, begins + length];
    });
    this.draw();
  }

  inView(index) {
    return this.ranges.every(([low, high], column) => low <= content.points[index].values[column] && content.points[index].values[column] <= high);
  }

  draw() {
    this.shown = this.kept.filter((index) => this.inView(index));
    const [width, height] = [Math.max(this.node.clientWidth, 240), Math.max(this.node.clientHeight, 120)];
    this.chart = (OBJECTIVES.length > 2 ? parallelChart : scatterChart)(width, height, this);
    const frame = { width: "100%", height: "100%", viewBox: `0 0 ${width} ${height}`, "aria-hidden": true };
    setChildren(this.node, [svg("svg", frame, this.chart.parts, this.overlay)]);
    this.mark({});
  }

  show(chosen, baseline) {
    if (!this.inView(chosen)) this.zoom(1, chosen);
    this.mark({ chosen, baseline: content.points.length > 1 ? baseline : null });
    this.node.setAttribute("aria-valuenow", chosen + 1);
    this.node.setAttribute("aria-valuetext", describePoint(chosen).join(". "));
  }

  mark(changes) {
    const marked = Object.entries(Object.assign(this.marks, changes)).filter(([, index]) => this.shown.includes(index));
    setChildren(this.overlay, marked.map(([kind, index]) => this.chart.mark(kind, index)));
  }

  hover(event, index) {
    if (index !== this.marks.hovered) this.mark({ hovered: index });
    showTooltip(event, index === null ? null : describePoint(index));
  }

  nearest(event) {
    const [x, y] = pointerIn(this.node, event);
    return this.shown[indexOfLeast(this.shown.map((index) => this.chart.distance(index, x, y)))];
  }
}
