// The orders: finding one, its steps, and those that are late.

function jobLink(job, follow) {
  return Object.assign(html("button", { class: "link" }, content.jobs[job].name), { onclick: () => follow(job) });
}

/** Typing narrows the orders by name and info. The only one left, or one of that very name, is followed. */
function addOrderSearch(follow) {
  const input = byId("follow");
  const texts = content.jobs.map(({ name, info }) => [name, ...info].join(" ").toLowerCase());
  const matches = () => {
    const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
    return words.length ? [...texts.keys()].filter((job) => words.every((word) => texts[job].includes(word))) : [];
  };
  input.oninput = () => {
    const found = matches();
    follow(found.find((job) => content.jobs[job].name === input.value) ?? (found.length === 1 ? found[0] : null));
    const more = found.length > 8 && `and ${formatNumber(found.length - 8)} more`;
    const links = found.length > 1 ? [found.slice(0, 8).map((job) => jobLink(job, follow)), more] : [];
    setChildren(byId("matches"), input.value.trim() && !found.length ? ["No order matches."] : links);
  };
  input.onkeydown = (event) => {
    if (event.key === "Enter" && matches().length) follow(matches()[0]);
  };
}

/** An order that was asked for by name stands above the chart. One clicked in the chart leaves that in place. */
function raiseOrder() {
  if (byId("order").hidden) return;
  byId("order").classList.add("raised");
  for (const id of ["order", "schedule-heading"]) byId(id).scrollIntoView({ block: "nearest" });
}

function showOrder(plan, job, follow) {
  byId("order").hidden = job === null;
  if (job === null) byId("order").classList.remove("raised");
  if (document.activeElement !== byId("follow")) {
    byId("follow").value = content.jobs[job]?.name ?? "";
    setChildren(byId("matches"), []);
  }
  if (job === null) return;
  const { name, due, lateAnyway } = content.jobs[job];
  const late = plan.lateness[job];
  const links = (title, jobs) => jobs.length > 0 && [` ${title} `, jobs.flatMap((other, at) => [at ? ", " : "", jobLink(other, follow)]), "."].flat();
  byId("order-title").textContent = name;
  byId("order-info").textContent = describeInfo(job);
  setChildren(byId("order-summary"), [
    `Done ${formatMoment(plan.ends[job])}.`,
    due !== null && [` Due ${formatDue(due)}: `, html("strong", { class: late ? "bad" : "good" }, late ? `${formatDuration(late)} late` : `${formatDuration(Math.max(due - plan.ends[job], 0))} to spare`), "."],
    lateAnyway && ` ${lateAnyway}`,
    links("It needs", partsOfJob(plan, job)),
    links("It goes into", plan.operations.filter(({ parts }) => parts?.includes(job)).map((operation) => operation.job)),
  ]);
  const bare = ({ machine, start, end }) => [{ kind: "processing", text: `on ${content.machines[machine].name}`, from: start, to: end }];
  const parts = plan.rows.job[job].flatMap((operation) => (operation.stretches ?? bare(operation)).map((each, at) => ({ ...each, step: !at && stepTitle(operation) })));
  const isWork = ({ kind }) => kind === "setup" || kind === "processing";
  setTable(byId("steps"), [
    { title: "Step", text: true, cell: ({ step }) => step },
    { title: "From", cell: ({ from }) => formatMoment(from) },
    { title: "For", numeric: true, cell: ({ from, to }) => formatDuration(to - from) },
    { title: "What", text: true, cell: (part) => html(isWork(part) ? "strong" : "span", {}, capitalised(part.text)) },
  ], parts.slice(0, MOST_ROWS));
  const missing = !plan.rows.job[job][0].stretches ? "why it waits" : parts.some(({ kind }) => kind === "unpriced delay") && "what its delays save";
  byId("order-more").textContent = missing ? `This front is too large for the page to hold ${missing}. Ask paretoshop explain, with --point ${plan.index + 1}.` : "";
}

function showLateOrders(plan, follow) {
  byId("late-panel").hidden = !HAS_DUE_DATES;
  const { jobs } = content;
  const excess = (job) => plan.ends[job] - jobs[job].due;
  const dated = [...jobs.keys()].filter((job) => jobs[job].due !== null).sort((a, b) => excess(b) - excess(a));
  const late = dated.filter((job) => plan.lateness[job]);
  setChildren(byId("late-summary"), late.length
    ? [html("strong", { class: "bad" }, formatNumber(late.length)), ` of ${counted(dated.length, "order")} ${late.length === 1 ? "is" : "are"} late.`]
    : [html("strong", { class: "good" }, "Every order is on time."), " These have the least time to spare:"]);
  setTable(byId("late"), [
    { title: "Order", cell: (job) => jobLink(job, follow) },
    { title: "Due", cell: (job) => formatDue(jobs[job].due) },
    { title: "Done", cell: (job) => formatMoment(plan.ends[job]) },
    jobs.some((job) => job.weight !== 1) && { title: "Weight", numeric: true, cell: (job) => formatNumber(jobs[job].weight) },
    { title: late.length ? "Late by" : "To spare", numeric: true, cell: (job) => formatDuration(Math.abs(excess(job))) },
  ], late.length ? late.slice(0, MOST_ROWS) : dated.slice(0, 8));
}
