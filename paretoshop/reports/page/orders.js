// The orders: finding one, its steps, and those that are late.

const AT_RISK = 0.9; // an order with less of a chance of being on time is listed with the late ones

/** What `simulate` found for the plan, if the page holds it. */
const riskOf = (plan) => (content.risks[plan.index]?.samples ? content.risks[plan.index] : null);
/** It is 0% or 100% only if all samples agree. */
const formatChance = (share) => `${share % 1 ? clamp(Math.round(100 * share), 1, 99) : 100 * share}%`;

function describeRisk(plan) {
  const risk = riskOf(plan);
  return risk ? `If times vary, expect ${counted(Math.round(risk.late.mean), "late order")}, and in 9 of 10 cases at most ${formatNumber(Math.ceil(risk.late.p90))}.` : "";
}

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
  const [late, risk] = [plan.lateness[job], riskOf(plan)];
  const links = (title, jobs) => jobs.length > 0 && [` ${title} `, jobs.flatMap((other, at) => [at ? ", " : "", jobLink(other, follow)]), "."].flat();
  byId("order-title").textContent = name;
  byId("order-info").textContent = describeInfo(job);
  setChildren(byId("order-summary"), [
    `Done ${formatMoment(plan.ends[job])}.`,
    plan.rows.job[job][0].route && ` It takes the route ${plan.rows.job[job][0].route}.`,
    due !== null && [` Due ${formatDue(due)}: `, html("strong", { class: late ? "bad" : "good" }, late ? `${formatDuration(late)} late` : `${formatDuration(Math.max(due - plan.ends[job], 0))} to spare`), "."],
    risk && ` If times vary, ${due === null ? "" : `its chance of being on time is ${formatChance(risk.onTime[job])}, and `}its 90% date is ${formatEstimate(risk.ends[job])}.`,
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
  const risk = riskOf(plan);
  const atRisk = dated.filter((job) => !plan.lateness[job] && risk?.onTime[job] < AT_RISK).sort((a, b) => risk.onTime[a] - risk.onTime[b]);
  const listed = [...late, ...atRisk];
  setChildren(byId("late-summary"), [
    late.length ? [html("strong", { class: "bad" }, formatNumber(late.length)), ` of ${counted(dated.length, "order")} ${late.length === 1 ? "is" : "are"} late.`] : html("strong", { class: "good" }, "Every order is on time."),
    atRisk.length > 0 && ` If times vary, ${formatNumber(atRisk.length)}${late.length ? " more" : ""} ${atRisk.length === 1 ? "has" : "have"} less than a ${formatChance(AT_RISK)} chance of being on time.`,
    !listed.length && " These have the least time to spare:",
  ]);
  const margin = (job) => html("span", { class: plan.lateness[job] ? "bad" : "" }, `${formatDuration(Math.abs(excess(job)))} ${plan.lateness[job] ? "late" : "to\u00a0spare"}`);
  setTable(byId("late"), [
    { title: "Order", cell: (job) => jobLink(job, follow) },
    { title: "Due", cell: (job) => formatDue(jobs[job].due) },
    { title: "As planned", cell: margin },
    risk && { title: "On time", numeric: true, cell: (job) => formatChance(risk.onTime[job]) },
    risk && { title: "90% date", cell: (job) => formatEstimate(risk.ends[job]) },
    { title: "Planned end", cell: (job) => formatMoment(plan.ends[job]) },
    jobs.some((job) => job.weight !== 1) && { title: "Weight", numeric: true, cell: (job) => formatNumber(jobs[job].weight) },
  ], listed.length ? listed.slice(0, MOST_ROWS) : dated.slice(0, 8));
  const notes = content.risks[plan.index]?.notes ?? [`This front is too large for the page to hold every plan's chances. Ask paretoshop simulate, with --point ${plan.index + 1}.`];
  byId("risk-notes").textContent = [risk && `From ${counted(risk.samples, "sample")}, of which 90% end by the 90% date.`, ...notes].filter(Boolean).join(" ");
}
