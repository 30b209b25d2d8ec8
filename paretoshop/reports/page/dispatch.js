// The dispatch list: on the page, on paper, and as the file that `paretoshop report` writes.

function markChangedLists(plan) {
  [...byId("dispatch-machine").options].forEach((option, machine) => (option.text = content.machines[machine].name + (listChanged(plan, machine) ? " (changed)" : "")));
}

function showDispatch(plan, follow, mostRows = MOST_ROWS) {
  const machine = Number(byId("dispatch-machine").value);
  const [operations, table] = [plan.rows.machine[machine], byId("dispatch")];
  const due = ({ job }) => html("span", { class: plan.lateness[job] ? "bad" : "" }, formatDue(content.jobs[job].due), plan.lateness[job] ? ", late" : "");
  const unlessEmpty = (title, cell) => operations.some(cell) && { title, text: true, cell };
  setTable(table, [
    content.machines[machine].capacity && { title: "Load", cell: (operation) => !operation.below && `${operation.load.number}: ${describeFill(operation.load)}` },
    { title: "Order", cell: (operation) => jobLink(operation.job, (job) => follow(job, operation)) },
    { title: "Step", text: true, cell: stepTitle },
    { title: "Start", cell: ({ start }) => formatMoment(start) },
    { title: "End", cell: ({ end }) => formatMoment(end) },
    { title: "Work", cell: describeWork },
    operations.some(({ job }) => content.jobs[job].due !== null) && { title: "Due", cell: (operation) => content.jobs[operation.job].due !== null && due(operation) },
    unlessEmpty("Details", ({ job }) => describeInfo(job)),
    unlessEmpty("Notes", dispatchNotes),
  ], operations.slice(0, mostRows));
  addSheetTitle(table, plan, content.machines[machine].name, !MOVES ? "" : listChanged(plan, machine) ? ", changed" : ", unchanged");
  const note = !operations.length ? "This machine has no work in this plan." : operations.length > mostRows && `The first ${mostRows} operations. The file and the print have them all.`;
  if (note) table.createCaption().append(note);
  byId("dispatch-hint").hidden = !operations.some(({ changeoverStart, start }) => changeoverStart < start);
  table.parentNode.scrollTo(0, 0);
}

/** A table's head is repeated on every printed sheet. The plan's date and version tell it from yesterday's. */
function addSheetTitle(table, plan, owner, remark = "") {
  const title = [owner, `${content.made} ${formatMoment(NOW)}${remark}`, content.title, `plan ${plan.index + 1}, version ${content.fingerprint.slice(0, 6)}`].join(" · ");
  table.tHead?.prepend(html("tr", { class: "sheet-title" }, html("th", { colspan: table.rows[0].cells.length }, title)));
}

function describeWork({ machine, start, setupEnd, end }) {
  const processing = formatDuration(openTime(machine, setupEnd, end));
  return setupEnd > start ? `${formatDuration(openTime(machine, start, setupEnd))} setup + ${processing}` : processing;
}

/** All that only some operations have shares one column, so that the list fits a sheet. */
function dispatchNotes(operation) {
  const { machine, speed, changeoverStart, start, end, leave, offUntil, inbound } = operation;
  return [
    describeMove(operation),
    changeoverStart < start && `Changeover from ${formatMoment(changeoverStart)} (${formatDuration(openTime(machine, changeoverStart, start))})`,
    content.machines[machine].hasSpeeds && `Speed ${formatNumber(speed)}`,
    ...describeChoices({ ...operation, load: null }),
    operation.load && `Size ${formatNumber(operation.size)}`,
    ...describeNeeds(operation),
    inbound?.vehicle && `Comes with vehicle ${inbound.vehicle}, ${formatMoment(inbound.start)}`,
    leave > end && `${operation.drains ? "Draining" : "Blocked"} until ${formatMoment(leave)}`,
    offUntil && `Then off until ${formatMoment(offUntil)}`,
  ].filter(Boolean).join(". ");
}

function csvCell(value) {
  if (typeof value !== "string" || !value) return String(value ?? "");
  // An apostrophe keeps a spreadsheet from running a name as a formula.
  return `"${value.replace(/^(?='*\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
}

/** The columns of spreadsheets.py, as [title, cell(operation)]. */
function dispatchColumns(plan) {
  const { operations } = plan;
  const date = (time) => dateAt(time).toISOString().slice(0, 19).replace("T", " ");
  const moments = (title, time, spell = date) => [withUnit(title, !HAS_DATES && content.timeUnit), (operation) => {
    const value = time(operation) ?? null;
    return value === null ? null : HAS_DATES ? spell(value) : rounded(value, 15);
  }];
  const lengths = (title, length) => [withUnit(title, content.timeUnit), (operation) => (Math.abs(length(operation)) > SLACK ? rounded(length(operation), 6) : null)];
  const between = (title, from, to) => lengths(title, (operation) => openTime(operation.machine, operation[from], operation[to]));
  const some = (from, to) => operations.some((operation) => operation[to] > operation[from]);
  const trip = ({ inbound }) => (inbound?.vehicle ? inbound : {});
  const exact = (operation) => [operation.start, operation.end, operation.leave, trip(operation).start].filter((time) => time !== undefined);
  const survivesRounding = (time) => (HAS_DATES ? Math.abs(((content.origin / 1000 + time * UNIT_SECONDS + 30) % 60) - 30) < 1e-5 && timeAt(dateAt(time) / 1000) > time - SLACK : rounded(time, 9) === time);
  return [
    ["machine", ({ machine }) => content.machines[machine].name],
    ["job", ({ job }) => content.jobs[job].name],
    ["operation", ({ number }) => number],
    operations.some(({ hasId }) => hasId) && ["step id", ({ label }) => label],
    operations.some(({ name }) => name) && ["description", ({ name }) => name],
    operations.some(({ route }) => route) && ["route", ({ route }) => route],
    content.hasOptions && ["option", ({ option }) => option || null],
    content.machines.some(({ capacity }) => capacity) && ["load", ({ load }) => load?.number],
    ...content.infoTitles.map((title, at) => [title, ({ job }) => content.jobs[job].info[at]]),
    content.machines.some(({ hasSpeeds }) => hasSpeeds) && ["speed", ({ speed }) => speed],
    content.hasChangeovers && moments("changeover from", ({ changeoverStart, start }) => (changeoverStart < start ? changeoverStart : null)),
    moments("start", ({ start }) => start),
    moments("end", ({ end }) => end),
    (content.hasBuffers || operations.some(({ drains }) => drains)) && moments("leave", ({ end, leave }) => (leave > end ? leave : null)),
    some("changeoverStart", "start") && between("changeover", "changeoverStart", "start"),
    some("start", "setupEnd") && between("setup", "start", "setupEnd"),
    between("processing", "setupEnd", "end"),
    HAS_DUE_DATES && moments("due", ({ job }) => content.jobs[job].due, (due) => (isMidnight(due) ? date(due - 1 / UNIT_SECONDS).slice(0, 10) : date(due))),
    ...NEEDS.filter(([, cell]) => operations.some(cell)),
    operations.some(({ sublot }) => sublot) && ["sublot", ({ sublot }) => sublot && rounded(sublot, 6)],
    operations.some(({ drains }) => drains) && ["drains", ({ drains }) => drains && "yes"],
    plan.point.off && moments("off until", ({ offUntil }) => offUntil),
    ...(content.vehicles ? [["vehicle", (each) => trip(each).vehicle], ["trip", (each) => trip(each).turn], moments("pickup", (each) => trip(each).start)] : []),
    operations.some(({ planned }) => planned) && lengths("moved", ({ planned, start }) => (planned ? start - planned.start : 0)),
    ...["status", "time left", "until"].map((title) => [title, () => null]),
    ...Object.entries(content.list.columns).map(([title, cells]) => [title, ({ listed }) => cells[listed]]),
    !operations.flatMap(exact).every(survivesRounding) && ["unrounded", (each) => exact(each).map((time, at) => `${["start", "end", "leave", "pickup"][at]}=${time}`).join(" ")],
  ].filter(Boolean);
}

function dispatchCsv(plan) {
  const columns = dispatchColumns(plan);
  const rows = [
    columns.map(([title]) => title),
    ...plan.rows.machine.flat().map((operation) => columns.map(([, cell]) => cell(operation))),
    ...content.list.closed.map((row) => columns.map(([title]) => row[title])),
  ];
  return rows.map((row) => `${row.map(csvCell).join(",")}\r\n`).join("");
}

const downloadDispatch = (plan) => download(`plan-${plan.index + 1}-dispatch.csv`, "text/csv", `\ufeff${dispatchCsv(plan)}`);
