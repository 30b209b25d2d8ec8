// One plan's operations, out of the bytes that packing.py wrote.

const SLACK = 1e-6;

/** A function from a point's index to its plan. */
async function openPlans() {
  const { bytes, widths, quantum, settings } = content.schedules;
  const text = atob(bytes);
  const packed = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) packed[index] = text.charCodeAt(index);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());

  const steps = content.jobs.flatMap((job, index) => job.operations.map((name, step) => [index, step + 1, name]));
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
    const [job, number, name] = steps[index];
    const [machine, speed, power] = settings[cells.setting];
    const end = cells.start + cells.setup + cells.processing;
    return {
      index, job, number, name, machine, speed, power,
      changeoverStart: time(cells.start - cells.changeover),
      start: time(cells.start),
      setupEnd: time(cells.start + cells.setup),
      end: time(end),
      leave: time(end + cells.blocked),
      arrival: time(end + cells.blocked + cells.trip),
    };
  }

  return (point) => arranged(point, steps.map((_, index) => readOperation(point, index)));
}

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
  const ends = rows.job.map((row) => row.at(-1).end);
  const lateness = content.jobs.map(({ due }, job) => (due !== null && ends[job] - due > SLACK ? ends[job] - due : 0));
  return { index, point, operations, rows, ends, lateness, makespan: greatest(ends) };
}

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
    transport: operation.arrival - leave,
  };
  const parts = Object.entries(lengths).filter(([, length]) => length > SLACK);
  const late = plan.lateness[operation.job];
  return [
    `${job.name}, step ${operation.number} of ${job.operations.length}${operation.name && `: ${operation.name}`}`,
    content.machines[machine].name + (content.machines[machine].hasSpeeds ? ` at speed ${operation.speed}` : ""),
    `${formatMoment(start)} to ${formatMoment(end)}`,
    capitalised(parts.map(([kind, length]) => `${kind} ${formatDuration(length)}`).join(", ") || "takes no time"),
    job.due !== null && `Due ${formatMoment(job.due)}: ${late ? `${formatDuration(late)} late` : "on time"}`,
  ].filter(Boolean);
}
