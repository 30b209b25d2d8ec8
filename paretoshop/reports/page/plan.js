// One plan's operations, out of what packing.py and reasons.py wrote.

const SLACK = 1e-6;

function inflated(base64) {
  const text = atob(base64);
  const packed = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) packed[index] = text.charCodeAt(index);
  return new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate")));
}

/** A function from a point's index to its plan. */
async function openPlans() {
  const { bytes, widths, quantum, settings } = content.schedules;
  const planes = new Uint8Array(await inflated(bytes).arrayBuffer());
  const reasons = (await inflated(content.reasons).text()).split("\n");

  const steps = content.jobs.flatMap((job, index) => job.operations.map((own, step) => ({ name: "", ...own, job: index, number: step + 1 })));
  const planeSize = steps.length * content.points.length;
  const time = (quanta) => (quanta * quantum[0]) / quantum[1];

  function readCells(position) {
    const cells = {};
    for (const column in widths) {
      cells[column] = 0;
      for (let byte = 0; byte < widths[column]; byte++, position += planeSize) {
        cells[column] += planes[position] * 256 ** byte;
      }
    }
    return cells;
  }

  function readOperation(point, index) {
    const cells = readCells(point * steps.length + index);
    const [machine, speed, power, ...amounts] = settings[cells.setting];
    const uses = content.resources.map((_, resource) => amounts.slice(3 * resource, 3 * resource + 3));
    const end = cells.start + cells.setup + cells.processing;
    return {
      ...steps[index],
      index, machine, speed, power, uses,
      changeoverStart: time(cells.start - cells.changeover),
      start: time(cells.start),
      setupEnd: time(cells.start + cells.setup),
      end: time(end),
      leave: time(end + cells.blocked),
      arrival: time(end + cells.blocked + cells.trip),
    };
  }

  return (point) => explained(arranged(point, steps.map((_, index) => readOperation(point, index))), JSON.parse(reasons[point]));
}

/** Gives each operation the `stretches` {kind, text, from, to} that lead to its end, if the page holds them. */
function explained(plan, { texts, jobs }) {
  for (const [job, numbers] of Object.entries(jobs)) {
    for (const operation of plan.rows.job[job]) operation.stretches = [];
    for (let at = 0, from = NOW; at < numbers.length; at += 3) {
      const [kind, text] = texts[numbers[at + 1]];
      plan.rows.job[job][numbers[at]].stretches.push({ kind, text, from, to: (from += numbers[at + 2]) });
    }
  }
  return plan;
}

const crewWaits = ({ stretches = [] }) => stretches.filter(({ kind }) => kind === "resource" || kind === "skill");

function arranged(index, operations) {
  const point = content.points[index];
  const rows = { machine: content.machines.map(() => []), job: content.jobs.map(() => []) };
  for (const operation of operations) {
    rows.machine[operation.machine].push(operation);
    rows.job[operation.job].push(operation);
  }
  const turns = new Map((point.instants ?? []).map((operation, turn) => [operation, turn]));
  const turn = (operation) => turns.get(operation.index) ?? turns.size;
  for (const row of rows.machine) row.sort((a, b) => a.start - b.start || a.leave - b.leave || turn(a) - turn(b));
  // Each operation's `inbound` trip. Without a station or vehicles, it begins as the job leaves.
  for (const operation of operations) {
    const previous = operation.number > 1 && operations[operation.index - 1];
    operation.departure = operation.leave;
    operation.move = moveOf(index, operation);
    if (previous) operation.inbound = { vehicle: 0, emptyStart: previous.leave, start: previous.leave, end: previous.arrival };
  }
  for (const [to, vehicle, turn, emptyStart, start, end] of point.trips ?? []) {
    operations[to].inbound = { vehicle, turn, emptyStart, start, end };
    if (operations[to].number > 1) Object.assign(operations[to - 1], { departure: start, arrival: end });
  }
  for (const [, , restart, after] of point.off ?? []) operations[after].offUntil = restart;
  rows.machine.forEach((row, machine) => content.machines[machine].unlimited && assignLanes(row));
  const ends = rows.job.map((row) => row.at(-1).end);
  const lateness = content.jobs.map(({ due }, job) => (due !== null && ends[job] - due > SLACK ? ends[job] - due : 0));
  return { index, point, operations, rows, ends, lateness, makespan: greatest(ends) };
}

/** Jobs that share an unlimited machine lie side by side. */
function assignLanes(row) {
  const ends = [];
  for (const operation of row) {
    const free = ends.findIndex((end) => end <= operation.start + SLACK);
    operation.lane = free < 0 ? ends.length : free;
    ends[operation.lane] = operation.end;
  }
  for (const operation of row) operation.lanes = ends.length;
}

const partsOfJob = (plan, job) => plan.rows.job[job].flatMap(({ parts }) => parts ?? []);
const stepTitle = ({ label, name }) => `${label}${name && `: ${name}`}`;
const rounded = (number, digits) => (number < 10 ** digits ? Number(number.toPrecision(digits)) : number);

/** The crews, tools and parts that an operation may need, as [title, text(operation)]. */
const NEEDS = [
  ...["needs", "setup needs", "holds"].map((title, kind) => [title, ({ uses }) => {
    const named = (amount, { name }) => amount && (amount === 1 ? name : `${amount} x ${name}`);
    return uses.map((amounts, resource) => named(rounded(amounts[kind], 6), content.resources[resource])).filter(Boolean).join(", ");
  }]),
  ["waits for", ({ parts }) => (parts ?? []).map((job) => content.jobs[job].name).join(", ")],
];

/** The setup's needs are told only where they differ. */
function describeNeeds(operation) {
  const texts = NEEDS.map(([, text]) => text(operation));
  return NEEDS.map(([title], at) => texts[at] && (at !== 1 || texts[1] !== texts[0]) && `${capitalised(title)} ${texts[at]}`);
}

const describeInfo = (job) => content.jobs[job].info.map((text, at) => text && `${content.infoTitles[at]}: ${text}`).filter(Boolean).join(" · ");
const closedSpans = (machine) => content.closed[content.machines[machine].calendar] ?? [];

/** The stretches from `from` to `to` in which the machine is open. */
function openPieces(machine, from, to) {
  const closed = closedSpans(machine);
  const pieces = [];
  for (let next = bisect(closed, (span) => span[1] > from); from < to; next++) {
    const [closes, opens] = closed[next] ?? [to, to];
    if (Math.min(closes, to) - from > SLACK) pieces.push([from, Math.min(closes, to)]);
    from = opens;
  }
  return pieces;
}

function openTime(machine, from, to) {
  return sum(openPieces(machine, from, to).map(([opens, closes]) => closes - opens));
}

/** Lines of text that say everything about an operation. */
function describeOperation(plan, operation) {
  const { machine, start, setupEnd, end, leave } = operation;
  const job = content.jobs[operation.job];
  const lengths = {
    changeover: openTime(machine, operation.changeoverStart, start),
    setup: openTime(machine, start, setupEnd),
    processing: openTime(machine, setupEnd, end),
    paused: end - start - openTime(machine, start, end),
    blocked: leave - end,
    transport: operation.arrival - operation.departure,
  };
  const parts = Object.entries(lengths).filter(([, length]) => length > SLACK);
  const late = plan.lateness[operation.job];
  return [
    `${job.name}, step ${operation.hasId ? operation.label : `${operation.number} of ${job.operations.length}`}${operation.name && `: ${operation.name}`}`,
    content.machines[machine].name + (content.machines[machine].hasSpeeds ? ` at speed ${operation.speed}` : ""),
    `${formatMoment(start)} to ${formatMoment(end)}`,
    capitalised(parts.map(([kind, length]) => `${kind} ${formatDuration(length)}`).join(", ") || "takes no time"),
    operation.changeoverStart < start && `The changeover begins before the start, at ${formatMoment(operation.changeoverStart)}`,
    ...describeNeeds(operation),
    crewWaits(operation).length && `It waits ${formatDuration(sum(crewWaits(operation).map(({ from, to }) => to - from)))}: ${[...new Set(crewWaits(operation).map(({ text }) => text))].join("; ")}`,
    operation.offUntil !== undefined && `Then the machine is off until ${formatMoment(operation.offUntil)}`,
    describeMove(operation),
    job.due !== null && `Due ${formatDue(job.due)}: ${late ? `${formatDuration(late)} late` : "on time"}`,
  ].filter(Boolean);
}
