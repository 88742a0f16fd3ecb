// The page of a fit or a search: its form, its progress, and its own report as the outcome.
import { find, findAll, make, showFailure } from "./dom.js";
import { showFigures } from "./figures.js";
import { newForm } from "./forms.js";
import { follow } from "./progress.js";
import { ask, change, download, fetchText, waitingFor } from "./server.js";

async function showReport(holder, text, actions) {
  const report = new DOMParser().parseFromString(text, "text/html");
  // The study's text stays in the download.
  findAll("details:has(> pre), h3:has(+ pre), pre", report).forEach((text) => text.remove());
  const sections = findAll("main section", report).filter((section) => find(":scope > :not(h2)", section));
  const drawings = findAll("figure", report).map((figure) => {
    const place = make("div");
    const [title, note] = ["h3", ".note"].map((part) => find(part, figure)?.textContent ?? "");
    const spec = JSON.parse(find("script", figure).textContent);
    figure.replaceWith(place);
    return () => showFigures(place, [{ name: title, title, note, spec }]);
  });
  for (const section of sections) Object.assign(section, { className: "card", id: "" });
  holder.replaceChildren(...findAll("header > *", report), actions, ...sections);
  for (const draw of drawings) await draw();
}

export function newQuestion(kind, { doing, adopt, outdated }) {
  const page = find(`#page-${kind}`);
  const empty = find(".empty", page);
  const [progress, outcome] = [make("div", { className: "card" }), make("div", { className: "outcome" })];
  const ending = make("p", { className: "error card", role: "alert" });
  const caution = make("p", { className: "warnings", hidden: true }, outdated);
  const take = make("button", { className: "primary" }, adopt);
  take.onclick = () => change(`jobs/${kind}/adopt`, {}).then(() => {
    [taken, location.hash] = [true, "compare"];
  }, showFailure);
  const save = make("button", { onclick: () => download(`jobs/${kind}/files`).catch(showFailure) }, "Download its report and tables");
  const actions = make("div", {}, caution, make("div", { className: "actions" }, take, save));
  const form = newForm(kind, { onDone: watch });
  let taken = false;
  find("aside", page).append(form.element);
  find(".results", page).append(progress, ending, outcome);

  function clear() {
    outcome.replaceChildren();
    progress.replaceChildren();
    [empty.hidden, ending.textContent, taken, caution.hidden] = [false, "", false, true];
  }

  async function watch() {
    clear();
    empty.hidden = true;
    const following = follow(kind, progress, doing);
    progress.scrollIntoView({ block: "nearest" });
    const status = await following;
    if (!status) return;
    try {
      if (status.state === "failed") throw status.error;
      if (status.state !== "done") return clear();
      const drawn = fetchText(`jobs/${kind}/report`).then((text) => showReport(outcome, text, actions));
      await waitingFor(drawn, "Drawing the outcome…");
      caution.hidden = !status.outdated;
    } catch (failure) {
      ending.textContent = failure.message;
    }
  }

  return {
    forget: form.forget,
    async show(view) {
      const refreshing = form.refresh();
      if (!view.jobs.includes(kind)) clear();
      else if (outcome.children.length) caution.hidden = taken || !(await ask(`jobs/${kind}`)).outdated;
      else if (!progress.children.length) watch();
      await refreshing;
    },
  };
}
