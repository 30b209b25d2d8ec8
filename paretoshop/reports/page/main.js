// Putting the page together, and choosing a plan.

const LONGEST_NOTES = 500; // characters, beyond which the notes would push the plan off the screen

function showHeading() {
  const start = HAS_DATES && `from ${formatDay(dateAt(NOW))} ${dateAt(NOW).getUTCFullYear()}, ${formatClock(dateAt(NOW))}`;
  byId("summary").textContent = [...content.summary, start].filter(Boolean).join(" · ");
  Object.assign(byId("status"), { textContent: content.statusLine, className: content.status });
  const notes = content.notes.map((note) => html("li", {}, note));
  const folded = html("li", {}, html("details", {}, html("summary", {}, `Notes and assumptions (${notes.length})`), html("ul", {}, notes.map((note) => note.cloneNode(true)))));
  // Hard rules that gave way are never folded.
  const concessions = content.concessions.map((note) => html("li", { class: "concession" }, note));
  setChildren(byId("notes"), [concessions, content.points.length && content.notes.join().length > LONGEST_NOTES ? folded : notes]);
  byId("provenance").textContent = content.provenance;
}

async function showPlans() {
  const planAt = await openPlans();
  document.querySelector("main").hidden = false;
  document.body.classList.toggle("single", content.points.length === 1);
  const [others, against, machines] = [baselines(), byId("against").querySelector("select"), byId("dispatch-machine")];
  const [front, timeline, limits] = [new FrontView(choose), new TimelineView(showFollowed), new Limits(narrow)];
  const recalled = recalledView();
  const preferred = addWeightSliders(choose, limits, recalled.weights);
  let plan = null;
  let wanted = recalled.plan; // the reader's own choice, which comes back once the limits allow it

  function choose(index) {
    wanted = index;
    show(index);
  }

  function narrow() {
    front.narrow(limits.kept);
    show(limits.kept[indexOfLeast(limits.kept.map((other) => Math.abs(other - wanted)))]);
  }

  function show(index) {
    const byWeights = preferred();
    byId("weighted").textContent = byWeights === index ? "" : `These weights choose plan ${byWeights + 1}`;
    if (index !== plan?.index) {
      plan = planAt(index);
      showLoad(plan);
      showLoads(plan, follow);
      showRoutes(plan, follow);
      showBills(plan);
      showEnergy(plan);
      showLateOrders(plan, follow);
      showMoves(plan, follow, openList);
      markChangedLists(plan);
      showDispatch(plan, follow);
      showDuties(plan, follow);
      timeline.show(plan);
    }
    const baseline = others[against.selectedIndex];
    front.show(index, baseline.index);
    showComparison(plan, baseline, limits.knee);
    showMoney(plan, baseline);
    showFrontTable(limits.kept, index, choose);
    showFollowed();
  }

  function follow(job, operation) {
    byId("gantt").focus({ preventScroll: true });
    find(job, operation);
  }

  function find(job, operation) {
    timeline.follow(job, operation);
    raiseOrder();
  }

  function openList(machine) {
    machines.value = machine;
    machines.onchange();
    byId("dispatch-panel").scrollIntoView();
    machines.focus();
  }

  function showFollowed() {
    showOrder(plan, timeline.followed, follow);
    remember();
  }

  function remember() {
    rememberView({ plan: plan.index, order: timeline.followed, limits: limits.most });
  }

  setChildren(against, others.map(({ name }) => new Option(name, name, false, name === recalled.against)));
  setChildren(machines, content.machines.map(({ name }, index) => new Option(name, index)));
  machines.value = recalled.machine >= 0 ? recalled.machine : planAt(recalled.plan).rows.machine.findIndex((row) => row.length);
  machines.onchange = () => {
    showDispatch(plan, follow);
    remember();
  };
  setChildren(byId("duties-person"), content.people.map((person) => new Option(content.resources[person].name, person, false, person === recalled.person)));
  byId("duties-person").onchange = () => {
    showDuties(plan, follow);
    remember();
  };
  against.onchange = () => show(plan.index);
  addOrderSearch(find);
  byId("rows").value = recalled.rows;
  byId("rows").addEventListener("change", remember);
  byId("as-table").checked = recalled.asTable;
  showFrontAs(recalled.asTable);
  byId("as-table").onchange = ({ target }) => {
    showFrontAs(target.checked);
    show(plan.index);
  };
  byId("previous").onclick = () => choose(front.neighbour(-1));
  byId("next").onclick = () => choose(front.neighbour(1));
  byId("knee").onclick = () => choose(limits.knee);
  byId("download").onclick = () => downloadDispatch(plan);
  Object.assign(byId("save-copy"), { hidden: false, onclick: () => saveCopy(plan) });
  for (const button of [byId("print-list"), byId("print-duties")]) {
    button.onclick = () => {
      document.body.classList.add("list-only");
      for (const card of document.querySelectorAll(".card")) card.classList.toggle("printed", card.contains(button));
      print();
    };
  }
  onbeforeprint = () => {
    showDispatch(plan, follow, Infinity);
    showDuties(plan, follow, Infinity);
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
