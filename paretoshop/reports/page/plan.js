// One plan's operations, out of what packing.py, reasons.py and rosters.py wrote.

const SLACK = 1e-6;
const MOST_NAMED = 30;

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
  const details = (await inflated(content.details).text()).split("\n");

  // Of all routes. An operation is `listed` among these, and has an `index` among those of its plan.
  const steps = content.jobs.flatMap((job, index) => job.operations.map((own) => ({ name: "", size: 1, ...own, job: index })));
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

  function readOperation(point, listed) {
    const cells = readCells(point * steps.length + listed);
    if (!cells.setting) return null;
    const [machine, speed, power, option, ...amounts] = settings[cells.setting];
    const uses = content.needs.map((_, need) => amounts.slice(3 * need, 3 * need + 3));
    const end = cells.start + cells.setup + cells.processing;
    return {
      ...steps[listed],
      listed, machine, speed, power, option, uses,
      changeoverStart: time(cells.start - cells.changeover),
      start: time(cells.start),
      setupEnd: time(cells.start + cells.setup),
      end: time(end),
      leave: time(end + cells.blocked),
      departure: time(end + (steps[listed].drains ? 0 : cells.blocked)),
      arrival: time(end + (steps[listed].drains ? 0 : cells.blocked) + cells.trip),
    };
  }

  return (point) => explained(arranged(point, steps.map((_, listed) => readOperation(point, listed)).filter(Boolean)), JSON.parse(details[point]));
}

/** Gives each operation the `stretches` {kind, text, from, to} that lead to its end, and the plan its `duties`, if the page holds them. */
function explained(plan, { texts, jobs, stints }) {
  plan.duties = stints?.map(([person, from, to, index, name, share, work]) => ({ person, from, to, operation: plan.operations[index], skill: content.names[name], share, work }));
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
  for (const [at, operation] of operations.entries()) {
    operation.index = at;
    rows.machine[operation.machine].push(operation);
    rows.job[operation.job].push(operation);
  }
  const turns = new Map((point.instants ?? []).map((operation, turn) => [operation, turn]));
  const turn = (operation) => turns.get(operation.index) ?? turns.size;
  rows.machine.forEach((row, machine) => row.sort((a, b) => a.start - b.start || (content.machines[machine].capacity ? 0 : a.leave - b.leave || turn(a) - turn(b))));
  const loads = loadsIn(rows.machine);
  // Each operation's `inbound` trip. Without a station or vehicles, it begins as the job leaves.
  for (const operation of operations) {
    const previous = operation.number > 1 && operations[operation.index - 1];
    if (operation.sublot && operation.start < previous.arrival - SLACK) operation.overlaps = previous.overlaps = true;
    operation.move = moveOf(index, operation);
    if (previous) operation.inbound = { vehicle: 0, emptyStart: previous.departure, start: previous.departure, end: previous.arrival };
  }
  for (const [to, vehicle, turn, emptyStart, start, end] of point.trips ?? []) {
    operations[to].inbound = { vehicle, turn, emptyStart, start, end };
    if (operations[to].number > 1) Object.assign(operations[to - 1], { departure: start, arrival: end });
  }
  for (const [, , restart, after] of point.off ?? []) for (const member of membersWith(operations[after])) member.offUntil = restart;
  rows.machine.forEach((row, machine) => content.machines[machine].unlimited && assignLanes(row));
  const ends = rows.job.map((row) => row.at(-1).end);
  const lateness = content.jobs.map(({ due }, job) => (due !== null && ends[job] - due > SLACK ? ends[job] - due : 0));
  // What holds each machine in turn. A load counts once.
  const work = rows.machine.map((row) => [...new Set(row.map((operation) => operation.load ?? operation))]);
  return { index, point, operations, rows, loads, work, ends, lateness, makespan: greatest(ends) };
}

/** Gives operations their `load`, which has the fields of one and is numbered as in the lists. A member lies `below` so much of its size. */
function loadsIn(rows) {
  const loads = [];
  for (const operation of rows.filter((_, machine) => content.machines[machine].capacity).flat()) {
    const { machine, start, leave, size, uses } = operation;
    if (loads.at(-1)?.machine !== machine || start - loads.at(-1).start > SLACK) {
      loads.push({ ...operation, members: [], size: 0, capacity: content.machines[machine].capacity, uses: uses.map(() => [0, 0, 0]) });
    }
    const load = loads.at(-1);
    Object.assign(operation, { load, below: load.size });
    load.uses = load.uses.map(([needs, setupNeeds, holds], at) => [Math.max(needs, uses[at][0]), Math.max(setupNeeds, uses[at][1]), holds + uses[at][2]]);
    Object.assign(load, { size: load.size + size, leave: Math.max(load.leave, leave), drains: load.drains || operation.drains }).members.push(operation);
  }
  loads.sort((a, b) => a.start - b.start).forEach((load, at) => (load.number = at + 1));
  return loads;
}

const membersWith = (operation) => operation.load?.members ?? [operation];
const describeFill = ({ size, capacity }) => `${formatNumber(size)} of ${formatNumber(capacity)} (${formatPercent(size / capacity)})`;
const jobNames = (operations) => operations.map(({ job }) => content.jobs[job].name).join(", ");

/** What the operation's route, option, load and sublot are, as far as it has them. */
function describeChoices(operation) {
  const { route, option, load, sublot } = operation;
  const others = membersWith(operation).filter((member) => member !== operation);
  return [
    route && `Route ${route}`,
    option && `Option ${option}`,
    load && `Load ${load.number}, filled to ${describeFill(load)}${others.length ? `, with ${others.length > MOST_NAMED ? counted(others.length, "other") : jobNames(others)}` : ""}`,
    sublot && `Comes in sublots of ${formatPercent(sublot)}`,
  ];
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
    const named = (amount, name) => amount && (amount === 1 ? name : `${amount} x ${name}`);
    return uses.map((amounts, at) => named(rounded(amounts[kind], 6), content.names[content.needs[at].name])).filter(Boolean).join(", ");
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

/** When the machine has been open for this long since `from`. */
function afterOpenTime(machine, from, length) {
  for (const [opens, closes] of openPieces(machine, from, Infinity)) {
    if (closes - opens >= length - SLACK) return opens + length;
    length -= closes - opens;
  }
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
    [operation.drains ? "draining" : "blocked"]: leave - end,
    transport: operation.arrival - operation.departure,
  };
  const parts = Object.entries(lengths).filter(([, length]) => length > SLACK);
  const late = plan.lateness[operation.job];
  return [
    `${job.name}, step ${operation.hasId ? operation.label : `${operation.number} of ${plan.rows.job[operation.job].length}`}${operation.name && `: ${operation.name}`}`,
    content.machines[machine].name + (content.machines[machine].hasSpeeds ? ` at speed ${operation.speed}` : ""),
    `${formatMoment(start)} to ${formatMoment(end)}`,
    capitalised(parts.map(([kind, length]) => `${kind} ${formatDuration(length)}`).join(", ") || "takes no time"),
    operation.changeoverStart < start && `The changeover begins before the start, at ${formatMoment(operation.changeoverStart)}`,
    ...describeChoices(operation),
    ...describeNeeds(operation),
    describeStaff(plan, operation),
    crewWaits(operation).length && `It waits ${formatDuration(sum(crewWaits(operation).map(({ from, to }) => to - from)))}: ${[...new Set(crewWaits(operation).map(({ text }) => text))].join("; ")}`,
    operation.offUntil !== undefined && `Then the machine is off until ${formatMoment(operation.offUntil)}`,
    describeMove(operation),
    job.due !== null && `Due ${formatDue(job.due)}: ${late ? `${formatDuration(late)} late` : "on time"}`,
  ].filter(Boolean);
}
