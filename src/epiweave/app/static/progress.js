// Following a job on the server: a bar, honest words, and a button that cancels it.
import { make } from "./dom.js";
import { ask } from "./server.js";

function words(status, doing) {
  if (status.state === "cancelling") return status.compiling ? "Stopping, once the compiler is done…" : "Stopping…";
  const time = `${Math.floor(status.seconds)} s`;
  if (status.compiling) return `Compiling the model, which is done once · ${time}`;
  return `${doing}${status.share ? `: ${Math.floor(100 * status.share)}%` : "…"} · ${time}`;
}

// Resolves to the job's last status, or to null if another call has taken over `holder`.
export async function follow(kind, holder, doing) {
  const bar = make("progress", { max: 1, "aria-label": doing });
  const text = make("span", {}, `${doing}…`);
  const cancel = make("button", { onclick: () => ask(`jobs/${kind}/cancel`, {}).catch(() => {}) }, "Cancel");
  const element = make("div", { className: "progress" }, text, cancel, bar);
  holder.replaceChildren(element);
  for (;;) {
    const status = await ask(`jobs/${kind}`).catch((error) => ({ state: "failed", error }));
    if (!holder.contains(element)) return null;
    if (!["running", "cancelling"].includes(status.state)) {
      element.remove();
      return status;
    }
    text.textContent = words(status, doing);
    if (status.share) bar.value = status.share;
    await new Promise((next) => setTimeout(next, 200));
  }
}
