// Putting the page together, and choosing a plan.

function showHeading() {
  const start = HAS_DATES && `from ${formatDay(dateAt(0))} ${dateAt(0).getUTCFullYear()}, ${formatClock(dateAt(0))}`;
  byId("summary").textContent = [...content.summary, start].filter(Boolean).join(" · ");
  Object.assign(byId("status"), { textContent: content.statusLine, className: content.status });
  setChildren(byId("notes"), content.notes.map((note) => html("li", {}, note)));
  byId("provenance").textContent = content.provenance;
}

/** The point that `pick --weights` chooses: the best weighted score, and of equals the most balanced. */
function bestByWeights(weights) {
  const keys = content.points.map(({ values }) => {
    const scaled = EXTENTS.map(({ best, worst, varies }, column) => (varies ? (values[column] - best) / (worst - best) : 0));
    return [sum(scaled.map((share, column) => share * weights[column])), greatest(scaled), sum(scaled)];
  });
  const before = (a, b) => (a.map((key, at) => key - b[at]).find((gap) => Math.abs(gap) > 1e-12) ?? 0) < 0;
  return keys.reduce((best, key, index) => (before(key, keys[best]) ? index : best), 0);
}

/** Returns a function that gives the point which the sliders choose as they stand. */
function addWeightSliders(choose) {
  const sliders = OBJECTIVES.map((_, column) => html("input", { type: "range", id: `weight-${column}`, value: 50 }));
  const shares = OBJECTIVES.map(() => html("span"));
  const weigh = () => {
    const total = sum(sliders.map((slider) => slider.valueAsNumber));
    const weights = sliders.map((slider) => (total ? slider.valueAsNumber / total : 1 / sliders.length));
    weights.forEach((weight, column) => (shares[column].textContent = `${Math.round(100 * weight)}%`));
    return weights;
  };
  const rows = OBJECTIVES.map(({ title }, column) => [html("label", { for: `weight-${column}` }, title), sliders[column], shares[column]]);
  setChildren(byId("weights"), rows);
  const preferred = () => bestByWeights(weigh());
  byId("weights").oninput = byId("weighted").onclick = () => choose(preferred());
  return preferred;
}

async function showPlans() {
  const planAt = await openPlans();
  document.querySelector("main").hidden = false;
  document.body.classList.toggle("single", content.points.length === 1);
  const [others, against] = [baselines(), byId("against").querySelector("select")];
  const [front, timeline] = [new FrontView(choose), new TimelineView()];
  const preferred = addWeightSliders(choose);
  let plan = null;

  function choose(index) {
    index = clamp(index, 0, content.points.length - 1);
    const byWeights = preferred();
    byId("weighted").textContent = byWeights === index ? "" : `These weights choose plan ${byWeights + 1}`;
    if (index === plan?.index) return;
    plan = planAt(index);
    compare();
    showEnergy(plan);
    showLateOrders(plan, follow);
    showDispatch(plan, follow);
    timeline.show(plan);
  }

  function compare() {
    const baseline = others[against.selectedIndex];
    front.show(plan.index, baseline.index);
    showComparison(plan, baseline);
    showMoney(plan, baseline);
  }

  function follow(job, operation) {
    timeline.follow(job, operation);
    byId("gantt").focus();
  }

  setChildren(against, others.map(({ name }) => new Option(name)));
  setChildren(byId("dispatch-machine"), content.machines.map(({ name }, index) => new Option(name, index)));
  byId("dispatch-machine").value = planAt(content.chosen).rows.machine.findIndex((row) => row.length);
  against.onchange = compare;
  byId("previous").onclick = () => choose(plan.index - 1);
  byId("next").onclick = () => choose(plan.index + 1);
  byId("knee").onclick = () => choose(content.knee);
  byId("dispatch-machine").onchange = () => showDispatch(plan, follow);
  byId("download").onclick = () => downloadDispatch(plan);
  choose(content.chosen);
}

showHeading();
(content.points.length ? showPlans() : Promise.resolve()).then(
  () => document.body.classList.add("ready"),
  (error) => {
    byId("notes").append(html("li", { class: "bad" }, "The plans cannot be shown. Try a browser from 2023 or later."));
    throw error;
  },
);
