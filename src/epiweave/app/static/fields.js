// One field of a form, as the server describes it. Each gives its element, its control and a way to read its value.
import { findAll, make, newId, setError } from "./dom.js";
import { ask, filesOf, waitingFor } from "./server.js";

const FILTER_ABOVE = 12;
const MOST_LISTED = 300;

function boxed(field, properties) {
  const control = make("input", { value: field.value, autocomplete: "off", ...properties });
  return { control, body: make("span", { className: "box" }, control, field.unit && make("span", {}, field.unit)) };
}

function many(field, { id }) {
  const chosen = new Set(field.value);
  const list = make("div", { className: "options" });
  const tick = ([value, label]) => make("label", { className: "chip" }, make("input", {
    type: "checkbox",
    value,
    checked: chosen.has(value),
    onchange: ({ target }) => (target.checked ? chosen.add(value) : chosen.delete(value)),
  }), label);
  function show(text) {
    const found = field.options.filter(([value, label]) => chosen.has(value) || label.toLowerCase().includes(text));
    const listed = found.filter(([value], index) => index < MOST_LISTED || chosen.has(value));
    const rest = found.length > listed.length && make("small", {}, `and ${found.length - listed.length} more`);
    list.replaceChildren(...listed.map(tick), ...(rest ? [rest] : []));
  }
  show("");
  const filter = field.options.length > FILTER_ABOVE && make("input", {
    type: "search",
    placeholder: "Find…",
    "aria-label": `Find in “${field.label}”`,
    oninput: ({ target }) => show(target.value.toLowerCase()),
    onchange: (event) => event.stopPropagation(),
    onkeydown: (event) => void (event.key === "Enter" && event.preventDefault()),
  });
  const control = make("div", { role: "group", tabIndex: -1, "aria-labelledby": `${id}-label` }, filter, list);
  return { control, read: () => field.options.map(([value]) => value).filter((value) => chosen.has(value)) };
}

// The file is sent at once, and the field's value is its name on the server.
function file(field, properties, error) {
  let name = field.value;
  const control = make("input", { type: "file", ...properties });
  const shown = make("span", { className: "file-name" }, name || "No file yet");
  async function upload() {
    if (!control.files.length) return;
    name = await waitingFor(ask("file", filesOf(control)), "Uploading…").then((stored) => stored.name, (failure) => {
      setError(control, error, failure.message);
      throw failure;
    }).finally(() => (control.value = ""));
    shown.textContent = name;
  }
  const body = make("span", { className: "file" }, control, make("label", { htmlFor: control.id, "aria-hidden": true }, "Choose a file"), shown);
  return { control, body, read: () => name, prepare: upload };
}

const KINDS = {
  text: boxed,
  number: (field, properties) => boxed(field, { inputMode: "decimal", ...properties }),
  date: (field, properties) => boxed(field, { type: "date", ...properties }),
  lines: (field, properties) => ({ control: make("textarea", { value: field.value, rows: 2, ...properties }) }),
  choice(field, properties) {
    const options = field.options.map(([value, label]) => make("option", { value, selected: value === field.value }, label));
    return { control: make("select", properties, options) };
  },
  flag(field, properties) {
    const control = make("input", { type: "checkbox", checked: field.value, ...properties });
    return { control, read: () => control.checked };
  },
  many,
  file,
};

export function newField(field) {
  if (field.kind === "heading") return { ...field, element: make("h3", {}, field.label) };
  const id = newId();
  const error = make("p", { id: `${id}-error`, className: "error", role: "alert" });
  const made = KINDS[field.kind](field, { id, name: field.name, "aria-describedby": `${id}-hint ${id}-error` }, error);
  const body = made.body ?? made.control;
  const label = make("label", { id: `${id}-label`, htmlFor: id, className: field.kind === "flag" ? "flag" : "" }, field.label);
  if (field.kind === "flag") label.prepend(body);
  const element = make("div", { className: field.half ? "field half" : "field", "data-field": field.name },
    label, field.kind !== "flag" && body, field.hint && make("small", { id: `${id}-hint` }, field.hint), error);
  const focus = (value) => (findAll("input", made.control).find((tick) => tick.value === value) ?? made.control).focus();
  return { ...field, element, error, focus, read: () => made.control.value, ...made };
}
