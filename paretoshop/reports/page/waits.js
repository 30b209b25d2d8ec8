// Where an order's time goes, as `paretoshop explain` tells it. Only that command prices a deliberate delay.

/** Calls `use(resource, amount, from, to, offset)` for each stretch in which the operation uses a resource. */
function eachUse(operation, use) {
  const { machine, changeoverStart, start, setupEnd, end, leave } = operation;
  operation.uses.forEach(([needs, setupNeeds, holds], resource) => {
    const phases = [[setupNeeds, changeoverStart, start], [setupNeeds, start, setupEnd], [needs, setupEnd, end]];
    phases.forEach(([amount, from, to], phase) => {
      const offset = phase ? openTime(machine, start, from) : -openTime(machine, from, start);
      if (amount) for (const piece of openPieces(machine, from, to)) use(resource, amount, ...piece, offset, phase ? holds : 0);
    });
    if (holds) use(resource, holds, start, leave, 0, 0);
  });
}

/** For each resource, steps {time, levels, total, capacity} of what these operations use. */
function resourceSteps(operations) {
  const changes = content.resources.map(({ capacity }) => capacity.map(([time, amount]) => [time, 0, amount]));
  for (const operation of operations) {
    eachUse(operation, (resource, amount, from, to) => changes[resource].push([from, amount], [to, -amount]));
  }
  return changes.map((list) => {
    const steps = [{ time: 0, total: 0, capacity: 0 }];
    for (const [time, change, capacity] of list.sort((a, b) => a[0] - b[0])) {
      if (time > steps.at(-1).time + SLACK) steps.push({ ...steps.at(-1), time });
      steps.at(-1).total += change;
      steps.at(-1).capacity = capacity ?? steps.at(-1).capacity;
    }
    return steps.map((step) => ({ ...step, levels: [step.total] }));
  });
}

/** The operation at its first start from `ready` on which its machine's hours allow. */
function fittedFrom(operation, ready) {
  const { machine, changeoverStart, start, setupEnd, end, leave } = operation;
  const [changeover, setup, work] = [[changeoverStart, start], [start, setupEnd], [start, end]].map((span) => openTime(machine, ...span));
  for (const [closes, opens] of closedSpans(machine)) {
    if (opens > ready && ready + (operation.unbroken ? work - SLACK : 0) + (work ? SLACK / 2 : -SLACK) > closes) ready = opens;
  }
  const [before, setUp, done] = [-changeover, setup, work].map((amount) => afterOpenTime(machine, ready, amount));
  return { ...operation, changeoverStart: before, start: ready, setupEnd: setUp, end: done, leave: Math.max(done, leave > end ? leave : 0) };
}

/** Stretches [kind, until, name] in which the machine is free, but the operation cannot begin. */
function obstacles(plan, operation, earliest) {
  const steps = resourceSteps(content.resources.length ? plan.operations.filter((other) => other !== operation) : []);
  const stretches = [];
  for (let cause = ["short shift"]; cause; ) {
    const trial = fittedFrom(operation, earliest);
    const isLast = trial.start >= operation.start - SLACK;
    stretches.push([cause[0], isLast ? operation.changeoverStart : trial.changeoverStart, cause[1]]);
    cause = null;
    eachUse(trial, (resource, amount, from, to, offset, held) => {
      const list = steps[resource];
      for (let index = stepIndex(list, from + SLACK); !cause && !isLast && list[index]?.time < to - SLACK; index++) {
        if (list[index].total + amount + held <= list[index].capacity + 1e-9) continue;
        cause = ["resource", content.resources[resource].name];
        earliest = Math.max(afterOpenTime(operation.machine, list[index + 1]?.time ?? operation.start, -offset), trial.start + SLACK);
      }
    });
  }
  return stretches;
}

/** Causes [kind, until, name], of which one that is over before those before it does not count. */
function causesOf(plan, operation) {
  const { job, machine, changeoverStart, start, setupEnd, end, inbound } = operation;
  const previous = plan.rows.job[job][operation.number - 2];
  const causes = [
    ["release", content.jobs[job].release],
    previous && ["blocked", previous.leave],
    inbound && ["vehicle", inbound.start, inbound.vehicle],
    inbound && ["transport", inbound.end],
    previous && ["least wait", previous.end + (operation.minWait ?? 0)],
    ["release", Math.max(operation.release ?? 0, NOW)],
    ...(operation.parts ?? []).map((part) => ["part", plan.ends[part], content.jobs[part].name]).sort((a, b) => a[1] - b[1]),
  ].filter(Boolean);
  const ready = greatest(causes.map(([, until]) => until));
  const row = plan.rows.machine[machine];
  const ahead = content.machines[machine].unlimited ? [] : row.slice(0, row.indexOf(operation));
  const free = afterOpenTime(machine, ahead.at(-1)?.leave ?? NOW, openTime(machine, changeoverStart, start));
  const stretches = [
    ...ahead.flatMap((other) => [["kept free", other.changeoverStart], ["queue", other.leave]].map((each) => [...each, content.jobs[other.job].name])),
    ...obstacles(plan, operation, Math.max(ready, free)),
    ["delay", changeoverStart],
    ["changeover", start],
  ];
  for (const [from, to] of openPieces(machine, ready, start)) {
    causes.push(["closed", from], ...stretches.map(([kind, until, name]) => [kind, Math.min(until, to), name]));
  }
  causes.push(["closed", start]);
  for (const [from, to] of openPieces(machine, start, end)) causes.push(["paused", from], ["setup", Math.min(setupEnd, to)], ["processing", to]);
  return causes;
}

/** Parts {operation, kind, from, to, names}, which follow each other from now to the order's end. */
function partsOfOrder(plan, job) {
  const parts = [];
  for (const operation of plan.rows.job[job]) {
    for (const [kind, to, name] of causesOf(plan, operation)) {
      const last = parts.at(-1);
      if (to <= (last?.to ?? NOW) + SLACK) continue;
      if (last?.operation !== operation || last.kind !== kind) parts.push({ operation, kind, from: last?.to ?? NOW, names: new Set() });
      Object.assign(parts.at(-1), { to }).names.add(name);
    }
  }
  return parts;
}

function describePart(plan, { operation, kind, names }) {
  const [machine, before] = [operation, plan.operations[operation.index - 1] ?? operation].map((each) => content.machines[each.machine].name);
  const listed = [...names].slice(0, 5).join(", ") + (names.size > 5 ? ` and ${names.size - 5} more` : "");
  return {
    release: "Not yet released",
    blocked: `Stays on ${before} until it can go on to ${machine}`,
    vehicle: `Waits for its trip with vehicle ${listed}`,
    transport: `Transport to ${machine}`,
    "least wait": "Must wait after the step before",
    part: `Waits for ${listed}`,
    closed: `${machine} is closed`,
    queue: `${machine} is busy with ${listed}`,
    "kept free": `${machine} is kept free for ${listed}, which goes first`,
    "short shift": `It may not pause, and ${machine} closes too soon`,
    resource: `Not enough of ${listed}`,
    delay: operation.pinned ? "Deliberate delay: it is pinned" : "Deliberate delay",
    changeover: `Changeover on ${machine}`,
    paused: `Paused, as ${machine} is closed`,
    setup: `Setup on ${machine}`,
    processing: `Processing on ${machine}`,
  }[kind];
}
