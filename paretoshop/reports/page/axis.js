// The time axis that the Gantt chart, the power curve and the price curve share.

const AXIS_HEIGHT = HAS_DATES ? 36 : 22;
const FOOT_HEIGHT = 16;
const DAY = 86400;
const CLOCK_STEPS = [1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];

class TimeAxis {
  from = NOW;
  to = NOW + 1;
  extent = 1; // the length of the whole plan
  left = 0;
  right = 1;

  get zoomed() {
    return this.to - this.from < this.extent * 0.999;
  }

  x(time) {
    return this.left + ((time - this.from) / (this.to - this.from)) * (this.right - this.left);
  }

  time(x) {
    return this.from + ((x - this.left) / (this.right - this.left)) * (this.to - this.from);
  }

  /** Take in a new plan, and keep the view if the reader has zoomed. */
  cover(end) {
    const extent = end - NOW;
    const [from, length] = this.zoomed ? [this.from, this.to - this.from] : [NOW, extent];
    this.extent = extent;
    this.look(from, length);
  }

  look(from, length) {
    length = clamp(length, this.extent / 1e5, this.extent);
    this.from = clamp(from, NOW, NOW + this.extent - length);
    this.to = this.from + length;
  }

  zoom(factor, centre = (this.from + this.to) / 2) {
    this.look(centre - (centre - this.from) / factor, (this.to - this.from) / factor);
  }

  reveal(from, to) {
    const length = this.to - this.from;
    if (from < this.from || to > this.to) this.look(from - Math.max(length - (to - from), 0) / 2, length);
  }

  /** Each tick has a time, and a label for either or both of the axis's two lines. */
  ticks() {
    const count = Math.max((this.right - this.left) / 62, 2);
    if (!HAS_DATES) return roundTicks(this.from, this.to, count).map((time) => ({ time, minor: formatNumber(time, 9) }));
    const [from, to] = [this.from, this.to].map((time) => content.origin / 1000 + time * UNIT_SECONDS + clockLead(time));
    const step = CLOCK_STEPS.find((seconds) => seconds >= (to - from) / count) ?? DAY * Math.ceil((1.4 * (to - from)) / count / DAY);
    const ticks = [];
    for (let seconds = Math.ceil(from / step) * step; seconds <= to; seconds += step) {
      const date = new Date(seconds * 1000);
      const major = seconds % DAY === 0 && formatDay(date);
      ticks.push({ time: timeAt(seconds), major, minor: step < DAY && formatClock(date) });
    }
    return ticks.filter(({ time }) => time >= this.from - SLACK && time <= this.to); // the clock may skip one
  }

  drawGrid(context, top, bottom) {
    for (const { time, major } of this.ticks()) {
      const x = Math.round(this.x(time)) + 0.5;
      strokePath(context, major ? "#b9c2cc" : "#1b273314", [[x, major ? Math.max(top - 8, 0) : top], [x, bottom]]);
    }
  }

  drawLabels(context) {
    const ticks = this.ticks();
    Object.assign(context, { fillStyle: theme.muted, textAlign: "center", font: `12px ${FONT}` });
    for (const { time, minor } of ticks) if (minor) context.fillText(minor, this.x(time), AXIS_HEIGHT - 12);
    context.textAlign = "left";
    if (!HAS_DATES) return context.fillText(withUnit("Time", content.timeUnit), 0, AXIS_HEIGHT - 12);
    const days = ticks.filter((tick) => tick.major);
    if (!days.length || this.x(days[0].time) > this.left + 80) days.unshift({ time: this.from, major: formatDay(dateAt(this.from)) });
    Object.assign(context, { fillStyle: theme.ink, font: `600 12px ${FONT}` });
    for (const { time, major } of days) if (this.x(time) < this.right - 45) context.fillText(major, this.x(time) - 15, 8);
    context.font = `12px ${FONT}`;
  }

  /** One line of labels, under a chart that may be far from those above the Gantt chart. */
  drawFoot(context, top) {
    const ticks = this.ticks();
    // With no midnight in view, the hours alone would not tell the day.
    if (HAS_DATES && !ticks.some(({ major }) => major)) ticks.unshift({ time: this.from, major: formatDay(dateAt(this.from)) });
    let free = 0;
    for (const { time, major, minor } of ticks) {
      const half = context.measureText(major || minor).width / 2;
      const x = clamp(this.x(time), half, this.right + 20 - half);
      if (x - half < free) continue;
      Object.assign(context, { fillStyle: major ? theme.ink : theme.muted, textAlign: "center" });
      context.fillText(major || minor, x, top + FOOT_HEIGHT / 2);
      free = x + half + 4;
    }
  }

  /** Run `draw` with everything outside the plot cut off. */
  clipped(context, top, bottom, draw) {
    context.save();
    context.beginPath();
    context.rect(this.left - 1, top, this.right - this.left + 2, bottom - top);
    context.clip();
    draw();
    context.restore();
  }
}
