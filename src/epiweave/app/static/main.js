// The pages, and what each shows of the view that the server sends after every change.
import { keepBands } from "./bands.js";
import { find, findAll, make, setError, setHtml, showFailure } from "./dom.js";
import { showFigures } from "./figures.js";
import { openForm } from "./forms.js";
import { newQuestion } from "./question.js";
import { ask, change, connect, download, filesOf, inTurn, read, waitingFor } from "./server.js";
import { showSliders } from "./sliders.js";

const FIRST_EXAMPLES = ["sri-lanka", "sri-lanka-districts", "classic-sir", "lockdown", "vaccination", "boarding-school"];
const REST = 300;
const questions = {
  fit: newQuestion("fit", {
    doing: "Fitting",
    adopt: "Use these estimates",
    outdated: "The study has changed since this fit. Using its estimates goes back to the study as it was fitted, with your present scenarios.",
  }),
  search: newQuestion("search", {
    doing: "Searching",
    adopt: "Add this plan to the comparison",
    outdated: "The study has changed since this search, so the plan may no longer be the best. Search again to be sure.",
  }),
};
let view = null;
let page = "";

function showComparison() {
  for (const part of ["title", "extent", "lead", "description"]) find(`#${part}`).textContent = view[part];
  for (const part of ["outcomes", "cautions", "regions"]) setHtml(find(`#${part}`), view[part]);
  find("#by-region").hidden = !view.regions;
  find("#about").hidden = !view.description;
  const choice = find("#variable");
  if (choice.dataset.listed !== JSON.stringify(view.variables)) {
    const option = (name) => make("option", { value: name }, name);
    const groups = Object.entries(view.variables).filter(([, names]) => names.length)
      .map(([label, names]) => make("optgroup", { label }, names.map(option)));
    choice.replaceChildren(make("option", { value: "" }, "People infected"), ...groups);
    choice.dataset.listed = JSON.stringify(view.variables);
  }
  choice.value = view.variable;
  const [first, ...others] = view.figures;
  return showFigures(find("#first-figure"), [first]).then(() => showFigures(find("#figures"), others, "card"));
}

async function showInputs() {
  for (const [name, { html, figures }] of Object.entries(await ask("inputs"))) {
    const card = find(`[data-input=${name}]`);
    if (card.children.length === 1) card.append(make("div"), make("div"));
    setHtml(card.children[1], html);
    await showFigures(card.children[2], figures);
  }
}

function showPage() {
  if (page === "compare") return showComparison();
  if (page === "data") return showInputs();
  return questions[page]?.show(view);
}

// A view made while a slider moves names no winner. That takes a longer run, which waits until the slider rests.
function judgeAtRest(moved) {
  const judge = async () => {
    if (view !== moved) return;
    Object.assign(view, await ask("verdict"));
    find("#lead").textContent = view.lead;
    setHtml(find("#cautions"), view.cautions);
  };
  setTimeout(() => inTurn(judge).catch(showFailure), REST);
}

async function showView(next, cause) {
  view = next;
  for (const element of findAll("[data-needs-study]")) element.hidden = !view;
  if (!view) return;
  document.title = `${view.title} · epiweave`;
  find("#failure").hidden = true;
  if (!["view", "variable", "forms/bands", "jobs/bands/drop"].includes(cause)) {
    find("#notices ul").replaceChildren(...view.notices.map((notice) => make("li", {}, notice)));
    find("#notices").hidden = !view.notices.length;
  }
  find("#undo").disabled = !view.undoable;
  find("#command").textContent = view.command;
  find("#fit-needs-cases").hidden = view.observed;
  find("#fit-has-cases").hidden = !view.observed;
  if (["example", "study", "forms/regions"].includes(cause)) Object.values(questions).forEach(({ forget }) => forget());
  showSliders(view, cause);
  keepBands(view, cause);
  // A question's own form follows its job itself.
  if (cause !== `forms/${page}`) await showPage();
  if (!next.judged) judgeAtRest(next);
}

function route() {
  const asked = location.hash.slice(1);
  const wanted = !view ? "open" : ["open", "data", "fit", "search"].includes(asked) ? asked : "compare";
  if (wanted !== page) scrollTo(0, 0);
  page = wanted;
  for (const element of findAll(".page")) element.hidden = element.id !== `page-${page}`;
  for (const link of findAll("#bar a")) link.ariaCurrent = link.hash === `#${page}` ? "page" : null;
  return waitingFor(Promise.resolve(showPage())).catch(showFailure);
}

async function open(path, body) {
  await change(path, body, "Opening the study…");
  history.pushState(null, "", "#compare");
  await route();
  find("#results").focus({ preventScroll: true });
}

async function showExamples() {
  const rank = ({ name }) => [...FIRST_EXAMPLES, name].indexOf(name);
  const cards = (await read("examples")).sort((a, b) => rank(a) - rank(b)).map(({ name, title, description }) => {
    const onclick = () => open("example", { name }).catch(showFailure);
    return make("button", { className: "card", onclick, "data-example": name }, make("b", {}, title), make("span", {}, description));
  });
  find("#examples").replaceChildren(...cards);
}

find("#study-files").onchange = async ({ target }) => {
  if (!target.files.length) return;
  setError(target, find("#study-error"));
  await open("study", filesOf(target)).catch((failure) => setError(target, find("#study-error"), failure.message));
  target.value = "";
};
find("#undo").onclick = () => change("undo", {}).catch(showFailure);
find("#variable").onchange = ({ target }) => change("variable", { name: target.value }).catch(showFailure);
find("#add-measure").onclick = () => openForm("measure");
find("#download").onclick = () => find("#download-dialog").showModal();
for (const button of findAll("[data-form]")) button.onclick = () => openForm(button.dataset.form);
for (const button of findAll(".message button")) button.onclick = () => (button.parentElement.hidden = true);
for (const button of findAll("[data-download]")) {
  const error = find("#download-dialog .error");
  button.onclick = () => download(`downloads/${button.dataset.download}`)
    .then(() => (error.textContent = ""), (failure) => (error.textContent = failure.message));
}
addEventListener("hashchange", route);

async function start() {
  const served = await connect(showView);
  await (served ? change("served", {}, "Opening the study…") : change("view"));
}

await waitingFor(start().catch(showFailure).then(route).then(showExamples)).catch(showFailure);
