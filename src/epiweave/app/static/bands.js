// The switch for stochastic bands. While it is on, they are run again after each change.
import { find, setError } from "./dom.js";
import { follow } from "./progress.js";
import { change } from "./server.js";

const PAUSE = 500;
const [toggle, runs, holder] = [find("#bands"), find("#runs"), find("#bands-progress")];
let timer;

function stop(message) {
  toggle.checked = false;
  setError(runs, find("#bands-error"), message);
}

async function run() {
  setError(runs, find("#bands-error"));
  try {
    await change("forms/bands", { runs: runs.value });
    const status = await follow("bands", holder, "Running");
    if (status?.state === "done") await change("view");
    else if (status && status.state !== "none") stop(status.error?.message);
  } catch (failure) {
    await change("jobs/bands/drop", {}).catch(() => {});
    stop(failure.message);
  }
}

toggle.onchange = () => {
  clearTimeout(timer);
  if (toggle.checked) run();
  else change("jobs/bands/drop", {}).catch((failure) => stop(failure.message));
};
runs.onchange = () => toggle.checked && run();

export function keepBands(view, cause) {
  if (cause === "view" && view.banded) toggle.checked = true;
  clearTimeout(timer);
  if (toggle.checked && !view.jobs.includes("bands")) timer = setTimeout(run, PAUSE);
}
