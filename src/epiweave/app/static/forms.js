// A form that the server describes. An error stands beside its field, and nothing that was typed is lost.
import { find, make, setError } from "./dom.js";
import { newField } from "./fields.js";
import { ask, change, waitingFor } from "./server.js";

export function newForm(name, { onDone, onCancel }) {
  const element = make("form", { noValidate: true, className: "form", onsubmit: submit });
  const error = make("p", { className: "error", role: "alert" });
  // Only what the user has set, so that the other fields follow the study.
  let entered = {};
  let fields = [];
  let shaping = Promise.resolve();
  let sending = false;

  async function describe() {
    const asked = JSON.stringify(entered);
    const form = await ask(`forms/${name}/fields`, entered);
    if (asked !== JSON.stringify(entered)) return describe();
    const active = document.activeElement;
    const focused = fields.find((field) => field.element.contains(active));
    const unfolded = find("details", element)?.open ?? false;
    fields = form.fields.map(newField);
    for (const field of fields.filter(({ read }) => read)) {
      field.element.oninput = () => field.kind !== "file" && (entered[field.name] = field.read());
      field.element.onchange = () => (shaping = waitingFor(shaping.then(() => changed(field))).catch(() => {}));
    }
    const [first, ...others] = fields.filter(({ folded }) => !folded).map((field) => field.element);
    const folded = fields.filter(({ folded }) => folded).map((field) => field.element);
    const preview = form.preview && make("div", { className: "preview", innerHTML: form.preview });
    element.replaceChildren(...[
      make("h2", { id: `${name}-title` }, form.title),
      form.intro && make("p", { className: "note" }, form.intro),
      make("div", { className: "fields" }, first, preview, others),
      folded.length && make("details", { open: unfolded }, make("summary", {}, "More options"), make("div", { className: "fields" }, folded)),
      make("div", { className: "buttons" },
        error,
        onCancel && make("button", { type: "button", onclick: onCancel }, "Cancel"),
        make("button", { className: "primary" }, form.action)),
    ].filter(Boolean));
    fields.find((field) => field.name === focused?.name)?.focus(active.value);
  }

  async function changed(field) {
    setError(field.control, field.error);
    await field.prepare?.();
    entered[field.name] = field.read();
    if (field.reshapes) await describe().catch(fail);
  }

  function fail(failure) {
    const field = fields.find((field) => field.name === failure.field && field.control);
    if (!field) {
      error.textContent = failure.message;
      return element.contains(error) || element.append(error);
    }
    setError(field.control, field.error, failure.message);
    field.element.closest("details")?.setAttribute("open", "");
    field.focus();
    field.error.scrollIntoView({ block: "center" });
  }

  async function submit(event) {
    event.preventDefault();
    if (sending) return;
    sending = true;
    await shaping;
    error.textContent = "";
    const readable = fields.filter(({ read }) => read);
    readable.forEach((field) => setError(field.control, field.error));
    const values = Object.fromEntries(readable.map((field) => [field.name, field.read()]));
    await change(`forms/${name}`, values).then(() => void onDone(), fail);
    sending = false;
  }

  return {
    element,
    refresh() {
      error.textContent = "";
      return (shaping = waitingFor(describe().catch(fail)));
    },
    forget: () => (entered = {}),
  };
}

export async function openForm(name) {
  const dialog = find("#form-dialog");
  const close = () => {
    dialog.close();
    dialog.replaceChildren();
  };
  dialog.replaceChildren();
  const form = newForm(name, { onDone: close, onCancel: close });
  await form.refresh();
  dialog.replaceChildren(form.element);
  dialog.setAttribute("aria-labelledby", `${name}-title`);
  dialog.showModal();
}
