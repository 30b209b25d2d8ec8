// The list for each person, out of what rosters.py wrote, and their chart.

const dutiesMissing = (plan) => `This front is too large for the page to hold every plan's lists. Ask paretoshop report, with --point ${plan.index + 1}.`;
const dutiesOf = (plan, person) => plan.duties?.filter((duty) => duty.person === person) ?? [];
const dutyTitle = ({ operation }) => (operation.load ? `Load ${operation.load.number}: ${jobNames(operation.load.members)}` : `${jobNames([operation])}, step ${stepTitle(operation)}`);

function describeStaff(plan, operation) {
  const duties = plan.duties?.filter((duty) => membersWith(operation).includes(duty.operation)).sort((a, b) => a.from - b.from) ?? [];
  return duties.length > 0 && `Done by ${[...new Set(duties.map(({ person }) => content.resources[person].name))].join(", ")}`;
}

function describeDutiesAt(plan, person, time) {
  const duties = dutiesOf(plan, person).filter(({ from, to }) => from <= time && time < to);
  const lines = duties.map((duty) => `${dutyTitle(duty)}, on ${content.machines[duty.operation.machine].name}, ${formatMoment(duty.from)} to ${formatMoment(duty.to)}`);
  return lines.length ? [content.resources[person].name, ...lines] : null;
}

/** A row for each person, as high as their largest capacity. Duties that run together lie on top of each other. */
function paintPeople(canvas, axis, plan) {
  const height = LEAST_PITCH * content.people.length;
  const context = freshContext(canvas, axis.right + 20, height + FOOT_HEIGHT);
  axis.drawFoot(context, height);
  const fill = (style, from, to, top, depth) => {
    const [left, right] = [from, to].map((time) => clamp(axis.x(time), axis.left, axis.right));
    context.fillStyle = style;
    context.fillRect(left, top, right - left, depth);
  };
  content.people.forEach((person, row) => {
    const { name, capacity } = content.resources[person];
    Object.assign(context, { fillStyle: theme.ink, textAlign: "left" });
    context.fillText(fitted(context, name, axis.left - 12), 0, (row + 0.5) * LEAST_PITCH);
    capacity.forEach(([time, amount], at) => amount || fill(theme.closed, time, capacity[at + 1]?.[0] ?? Math.max(axis.to, time), row * LEAST_PITCH, LEAST_PITCH));
    const duties = dutiesOf(plan, person).filter(({ from, to }) => to > axis.from && from < axis.to);
    const times = [...new Set(duties.flatMap(({ from, to }) => [from, to]))].sort((a, b) => a - b);
    const [levels, unit] = [times.map(() => 0), (LEAST_PITCH - 6) / greatest(capacity.map(([, amount]) => amount))];
    for (const { from, to, share, operation } of duties) {
      for (let at = bisect(times, (time) => time >= from); times[at] < to; at++) {
        levels[at] += share;
        fill(jobColour(operation.job), times[at], times[at + 1], (row + 1) * LEAST_PITCH - 3 - levels[at] * unit, share * unit);
      }
    }
  });
  axis.drawGrid(context, 0, height);
}

function showDuties(plan, follow, mostRows = MOST_ROWS) {
  byId("duties-panel").hidden = !content.people.length;
  if (!content.people.length) return;
  const [person, table] = [Number(byId("duties-person").value), byId("duties")];
  const duties = dutiesOf(plan, person);
  const links = (operation) => membersWith(operation).flatMap((member, at) => [at ? ", " : "", jobLink(member.job, (job) => follow(job, member))]);
  setTable(table, [
    { title: "From", cell: ({ from }) => formatMoment(from) },
    { title: "To", cell: ({ to }) => formatMoment(to) },
    { title: "Machine", text: true, cell: ({ operation }) => content.machines[operation.machine].name },
    { title: "Order", cell: ({ operation }) => links(operation) },
    { title: "Step", text: true, cell: ({ operation }) => (operation.load ? `Load ${operation.load.number}` : stepTitle(operation)) },
    { title: "Work", cell: ({ work }) => work },
    { title: "Skill", text: true, cell: ({ skill }) => skill },
    duties.some(({ share }) => share !== 1) && { title: "Share", numeric: true, cell: ({ share }) => formatNumber(share, 3) },
  ], duties.slice(0, mostRows));
  addSheetTitle(table, plan, content.resources[person].name);
  const note = !plan.duties ? dutiesMissing(plan) : !duties.length ? "No work in this plan." : duties.length > mostRows && `The first ${mostRows} duties. The print has them all.`;
  if (note) table.createCaption().append(note);
  table.parentNode.scrollTo(0, 0);
}
