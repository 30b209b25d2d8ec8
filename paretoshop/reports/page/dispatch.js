// The dispatch list, on the page and as a file that `paretoshop check` reads.

function showDispatch(plan, follow) {
  const machine = Number(byId("dispatch-machine").value);
  const operations = plan.rows.machine[machine];
  const lasting = (title, from, to) =>
    operations.some((operation) => operation[to] > operation[from]) && {
      title,
      numeric: true,
      cell: (operation) => operation[to] > operation[from] && formatDuration(openTime(machine, operation[from], operation[to])),
    };
  const due = ({ job }) => html("span", { class: plan.lateness[job] ? "bad" : "" }, formatMoment(content.jobs[job].due), plan.lateness[job] ? ", late" : "");
  setTable(byId("dispatch"), [
    { title: "Order", cell: (operation) => jobLink(operation.job, (job) => follow(job, operation)) },
    { title: "Step", cell: ({ number, name }) => `${number}${name && `: ${name}`}` },
    { title: "Start", cell: ({ start }) => formatMoment(start) },
    { title: "End", cell: ({ end }) => formatMoment(end) },
    operations.some(({ end, leave }) => leave > end) && { title: "Blocked until", cell: ({ end, leave }) => leave > end && formatMoment(leave) },
    HAS_DUE_DATES && { title: "Due", cell: (operation) => content.jobs[operation.job].due !== null && due(operation) },
    content.machines[machine].hasSpeeds && { title: "Speed", numeric: true, cell: ({ speed }) => formatNumber(speed) },
    lasting("Changeover", "changeoverStart", "start"),
    lasting("Setup", "start", "setupEnd"),
    lasting("Processing", "setupEnd", "end"),
  ], operations.slice(0, MOST_ROWS));
  const note = !operations.length ? "This machine has no work in this plan." : operations.length > MOST_ROWS && `The first ${MOST_ROWS} operations. The file has them all.`;
  if (note) byId("dispatch").createCaption().append(note);
}

function csvCell(value) {
  if (typeof value === "number") return String(value);
  // An apostrophe keeps a spreadsheet from running a name as a formula.
  return `"${value.replace(/^(?='*\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
}

function dispatchCsv(plan) {
  const moment = (time) => (HAS_DATES ? dateAt(time).toISOString().slice(0, 19).replace("T", " ") : time);
  const heading = (name) => withUnit(name, !HAS_DATES && content.timeUnit);
  const columns = [
    ["machine", ({ machine }) => content.machines[machine].name],
    ["job", ({ job }) => content.jobs[job].name],
    ["operation", ({ number }) => number],
    ["description", ({ name }) => name],
    ["speed", ({ speed }) => speed],
    [heading("start"), ({ start }) => moment(start)],
    [heading("end"), ({ end }) => moment(end)],
    [heading("leave"), ({ end, leave }) => (leave > end ? moment(leave) : "")],
    HAS_DATES && ["unrounded", ({ start, end, leave }) => `start=${start} end=${end} leave=${leave}`],
  ].filter(Boolean);
  const rows = plan.rows.machine.flat().map((operation) => columns.map(([, cell]) => csvCell(cell(operation))));
  return [columns.map(([title]) => title), ...rows].map((row) => `${row.join(",")}\r\n`).join("");
}

function downloadDispatch(plan) {
  const href = URL.createObjectURL(new Blob(["\ufeff", dispatchCsv(plan)], { type: "text/csv" }));
  html("a", { href, download: `plan-${plan.index + 1}-dispatch.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
