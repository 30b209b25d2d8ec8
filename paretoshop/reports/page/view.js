// What the reader has chosen, kept through a reload and in a saved copy.

const PRISTINE = document.documentElement.cloneNode(true);

/** The address goes before a saved copy's own choice. What names a plan holds only for the same plans. */
function recalledView() {
  const view = new URLSearchParams(location.hash.slice(1) || (document.documentElement.dataset.view ?? ""));
  const isSame = view.get("of") === content.fingerprint;
  const named = (records, key) => records.findIndex(({ name }) => name === view.get(key));
  const limits = view.getAll("limit").map((text) => text.split("=")).map(([name, most]) => [measureIndex(name), Number(most)]);
  return {
    plan: isSame && content.points[view.get("plan") - 1] ? view.get("plan") - 1 : content.chosen,
    limits: limits.filter(([column, most]) => isSame && column >= 0 && Number.isFinite(most)),
    weights: isSame ? view.getAll("weight") : [],
    against: view.get("against"),
    asTable: view.has("table"),
    rows: view.get("rows") === "job" ? "job" : "machine",
    machine: named(content.machines, "machine"),
    person: named(content.resources, "person"),
    order: named(content.jobs, "order"),
  };
}

function rememberView({ plan, order, limits }) {
  const view = new URLSearchParams({
    plan: plan + 1,
    of: content.fingerprint,
    against: byId("against").querySelector("select").value,
    rows: byId("rows").value,
    machine: content.machines[byId("dispatch-machine").value].name,
  });
  if (order !== null) view.set("order", content.jobs[order].name);
  if (content.people.length) view.set("person", content.resources[byId("duties-person").value].name);
  if (byId("as-table").checked) view.set("table", "");
  for (const [column, most] of limits) view.append("limit", `${content.measures[column].name}=${most}`);
  for (const slider of byId("weights").querySelectorAll("input")) view.append("weight", slider.value);
  document.documentElement.dataset.view = PRISTINE.dataset.view = view;
  try {
    history.replaceState(null, "", `#${view}`);
  } catch {
    // A mail program's preview may forbid it.
  }
}

function download(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

const saveCopy = (plan) => download(`plan-${plan.index + 1}.html`, "text/html", `<!doctype html>\n${PRISTINE.outerHTML}`);
