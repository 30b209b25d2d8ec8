// What moved since the plan before, out of what moves.py wrote.

const MOVES = content.moves;
const WORK_BY_KIND = { held: "On hold", new: "New work", rerouted: "On another route", cancelled: "Cancelled", done: "Done ahead of the plan", dropped: "No longer in the shop" };

const describeShift = (shift) => Math.abs(shift) > SLACK && `${formatDuration(Math.abs(shift))} ${shift > 0 ? "later" : "earlier"}`;
const listChanged = (plan, machine) => MOVES?.points[plan.index].machines.includes(content.machines[machine].name);

/** An operation's {kind, from, shift}, where `from` is the machine that it has left. Null if it is as it was. */
function moveOf(point, { listed, machine, start, end }) {
  const kind = MOVES?.kinds[MOVES.points[point].kinds[listed]];
  if (!kind) return null;
  const name = content.machines[machine].name;
  const [oldMachine, oldStart, oldEnd] = (kind !== "rerouted" && MOVES.was[listed]) || [name, start, end];
  return { kind, from: oldMachine !== name && oldMachine, shift: kind === "delayed" || kind === "sooner" ? end - oldEnd : start - oldStart };
}

function describeMove({ move }) {
  if (!move) return "";
  const { kind, from, shift } = move;
  if (kind === "delayed" || kind === "sooner") return `Ends ${describeShift(shift)}`;
  const change = [describeShift(shift), from && `from ${from}`].filter(Boolean).join(", ");
  return kind === "moved" ? `Moved: ${change || "another speed"}` : [WORK_BY_KIND[kind], change].filter(Boolean).join(": ");
}

function showMoves(plan, follow, openList) {
  byId("moved-panel").hidden = !MOVES;
  if (!MOVES) return;
  const steps = plan.operations.filter(({ move }) => move).sort((a, b) => Math.abs(b.move.shift) - Math.abs(a.move.shift));
  const shiftOfOrder = ({ job, end }) => plan.ends[job] - end;
  const orders = (MOVES.orders ?? []).filter((order) => describeShift(shiftOfOrder(order))).sort((a, b) => shiftOfOrder(b) - shiftOfOrder(a));
  byId("moved-summary").textContent = summariseMoves(steps, orders.map(shiftOfOrder));

  const line = (title, items) => items.length > 0 && html("li", {}, html("strong", {}, `${title}: `), items.flatMap((item, at) => [at ? ", " : "", item]));
  const work = Object.entries(WORK_BY_KIND).map(([kind, title]) => {
    const here = [...new Set(steps.filter(({ move }) => move.kind === kind).map(({ job }) => job))].map((job) => jobLink(job, follow));
    const all = [...here, ...new Set(MOVES.gone.filter((each) => each[0] === kind).map((each) => each[1]))];
    return line(title, all.length > MOST_NAMED ? [...all.slice(0, MOST_NAMED), `and ${formatNumber(all.length - MOST_NAMED)} more`] : all);
  });
  const lists = MOVES.points[plan.index].machines.map((name) => {
    const machine = content.machines.findIndex((each) => each.name === name);
    return machine < 0 ? name : Object.assign(html("button", { class: "link" }, name), { onclick: () => openList(machine) });
  });
  setChildren(byId("moved-work"), [work, line("Lists to print again", lists.length ? lists : ["none"])]);

  showBeforeAndAfter(plan);
  setTable(byId("moved-orders"), [
    { title: "Order", cell: ({ job }) => jobLink(job, follow) },
    { title: "Done before", cell: ({ end }) => formatMoment(end) },
    { title: "Done now", cell: ({ job }) => html("span", { class: plan.lateness[job] ? "bad" : "" }, formatMoment(plan.ends[job]), plan.lateness[job] ? ", late" : "") },
    { title: "Change", cell: (order) => describeShift(shiftOfOrder(order)) },
  ], orders.slice(0, MOST_ROWS));
  setTable(byId("moved"), [
    { title: "Order", cell: (operation) => jobLink(operation.job, (job) => follow(job, operation)) },
    { title: "Step", text: true, cell: stepTitle },
    { title: "Machine", text: true, cell: ({ machine }) => content.machines[machine].name },
    { title: "Start", cell: ({ start }) => formatMoment(start) },
    { title: "Change", text: true, cell: describeMove },
  ], steps.slice(0, MOST_ROWS));
}

function summariseMoves(steps, shifts) {
  const ofKind = (kind) => steps.filter(({ move }) => move.kind === kind);
  const [later, earlier] = [shifts.filter((shift) => shift > 0), shifts.filter((shift) => shift < 0)];
  const ending = (list, word) => list.length && `${counted(list.length, "order")} ${list.length === 1 ? `ends ${word}, by` : `end ${word}, by up to`} ${formatDuration(greatest(list.map(Math.abs)))}.`;
  const sentences = [
    ending(later, "later"),
    ending(earlier, "earlier"),
    ofKind("moved").length && `${counted(ofKind("moved").length, "step")} moved, ${formatNumber(ofKind("moved").filter(({ move }) => move.from).length)} to another machine.`,
    ofKind("delayed").length && `${counted(ofKind("delayed").length, "step")} delayed on the same machine.`,
  ].filter(Boolean);
  if (sentences.length || steps.length || MOVES.gone.length) return sentences.join(" ");
  return MOVES.orders ? "Nothing moved." : "No start moved. The ends of the plan before are not known.";
}

function showBeforeAndAfter(plan) {
  const late = MOVES.orders && HAS_DUE_DATES && { tardy_jobs: MOVES.orders.filter(({ wasLate }) => wasLate).length };
  const rows = Object.entries({ ...late, ...MOVES.values }).filter(([name]) => measureIndex(name) >= 0).map(([name, before]) => difference(measureIndex(name), plan.point, before));
  setTable(byId("moved-values"), [
    { title: "Measure", cell: ({ measure }) => measure.title },
    { title: "Before", numeric: true, cell: (row) => formatMeasure(row.measure, row.theirs) },
    { title: "After", numeric: true, cell: (row) => formatMeasure(row.measure, row.ours) },
    { title: "Change", numeric: true, cell: changeCell },
  ], rows);
  if (late && content.made === "replanned at") byId("moved-values").createCaption().append("Of the orders that are still open.");
}
