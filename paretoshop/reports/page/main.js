// Putting the page together, and choosing a plan.

const LONGEST_NOTES = 500; // characters, beyond which the notes would push the plan off the screen

function showHeading() {
  const start = HAS_DATES && `from ${formatDay(dateAt(NOW))} ${dateAt(NOW).getUTCFullYear()}, ${formatClock(dateAt(NOW))}`;
  byId("summary").textContent = [...content.summary, start].filter(Boolean).join(" · ");
  Object.assign(byId("status"), { textContent: content.statusLine, className: content.status });
  const notes = content.notes.map((note) => html("li", {}, note));
  const folded = html("li", {}, html("details", {}, html("summary", {}, `${counted(notes.length, "note")} on this plan`), html("ul", {}, notes.map((note) => note.cloneNode(true)))));
  setChildren(byId("notes"), content.points.length && content.notes.join().length > LONGEST_NOTES ? [folded] : notes);
  byId("provenance").textContent = content.provenance;
}

async function showPlans() {
  const planAt = await openPlans();
  document.querySelector("main").hidden = false;
  document.body.classList.toggle("single", content.points.length === 1);
  const [others, against, machines] = [baselines(), byId("against").querySelector("select"), byId("dispatch-machine")];
  const [front, timeline, limits] = [new FrontView(choose), new TimelineView(showFollowed), new Limits(narrow)];
  const preferred = addWeightSliders(choose, limits);
  const recalled = recalledView();
  let plan = null;

  function choose(index) {
    if (!limits.kept.includes(index)) limits.set([]);
    const byWeights = preferred();
    byId("weighted").textContent = byWeights === index ? "" : `These weights choose plan ${byWeights + 1}`;
    if (index !== plan?.index) {
      plan = planAt(index);
      compare();
      showLoad(plan);
      showEnergy(plan);
      showLateOrders(plan, follow);
      showMoves(plan, follow);
      showDispatch(plan, follow);
      timeline.show(plan);
    }
    showFrontTable(limits.kept, index, choose);
    showFollowed();
  }

  function narrow() {
    const index = plan?.index ?? recalled.plan;
    front.narrow(limits.kept);
    choose(limits.kept[indexOfLeast(limits.kept.map((other) => Math.abs(other - index)))]);
  }

  function compare() {
    const baseline = others[against.selectedIndex];
    front.show(plan.index, baseline.index);
    showComparison(plan, baseline);
    showMoney(plan, baseline);
  }

  function follow(job, operation) {
    byId("gantt").focus();
    timeline.follow(job, operation);
  }

  function showFollowed() {
    showOrder(plan, timeline.followed, follow);
    rememberView({ plan: plan.index, machine: machines.value, order: timeline.followed, limits: limits.most });
  }

  setChildren(against, others.map(({ name }) => new Option(name)));
  setChildren(machines, content.machines.map(({ name }, index) => new Option(name, index)));
  machines.value = recalled.machine >= 0 ? recalled.machine : planAt(recalled.plan).rows.machine.findIndex((row) => row.length);
  machines.onchange = () => {
    showDispatch(plan, follow);
    showFollowed();
  };
  against.onchange = compare;
  addOrderSearch((job) => timeline.follow(job));
  byId("as-table").onchange = ({ target }) => {
    [byId("front-table").hidden, byId("front").hidden, byId("front-legend").hidden] = [!target.checked, target.checked, target.checked];
    showFrontTable(limits.kept, plan.index, choose);
  };
  byId("previous").onclick = () => choose(front.neighbour(-1));
  byId("next").onclick = () => choose(front.neighbour(1));
  byId("knee").onclick = () => choose(content.knee);
  byId("download").onclick = () => downloadDispatch(plan);
  Object.assign(byId("save-copy"), { hidden: false, onclick: () => saveCopy(plan) });
  byId("print-list").onclick = () => {
    document.body.classList.add("list-only");
    print();
  };
  onbeforeprint = () => {
    showDispatch(plan, follow, Infinity);
    timeline.paintForPrint();
  };
  onafterprint = () => {
    document.body.classList.remove("list-only");
    setChildren(byId("gantt-print"), []);
    timeline.paint();
  };
  limits.set(recalled.limits);
  if (recalled.order >= 0) timeline.follow(recalled.order);
}

showHeading();
(content.points.length ? showPlans() : Promise.resolve()).then(
  () => document.body.classList.add("ready"),
  (error) => {
    byId("notes").append(html("li", { class: "bad" }, "The plans cannot be shown. Try a browser from 2023 or later."));
    throw error;
  },
);
