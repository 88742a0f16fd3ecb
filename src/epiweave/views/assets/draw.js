// Draws a chart's specification to fit an element, and saves it as a picture.
// `usermeta` has hints: readout, keepShape, canvas (for many marks) and, in pixels, legendEntry, axis (room beside
// a panel), leastPanel (before panels wrap) and leastWidth (for a chart that shrinks, then scrolls, and does not reflow).
window.epiweave = (() => {
  const drawn = new WeakMap();
  const AXIS = 64;
  const OPTIONS = { mode: "vega-lite", actions: false };

  document.head.appendChild(document.createElement("style")).textContent = `
    .vega-embed svg, .vega-embed canvas { display: block; max-width: 100%; height: auto !important; }
    .vega-bind label { display: flex; gap: 12px; align-items: center; max-width: 560px; margin: 4px auto; }
    .vega-bind input { flex: 1; accent-color: #0b5c8e; }
    .vega-bind input + span { display: none; }
    .epiweave-readout { position: fixed; z-index: 9; padding: 6px 10px; border: 1px solid #dde2e7;
      border-radius: 4px; background: #fffffff2; box-shadow: 0 2px 8px #0002; color: #1c2733;
      font: 12px/1.5 Helvetica, Arial, sans-serif; pointer-events: none; }
    .epiweave-readout div { display: flex; gap: 6px; align-items: center; white-space: nowrap; }
    .epiweave-readout i { width: 8px; height: 8px; border-radius: 50%; }
    .epiweave-readout b { margin-left: auto; padding-left: 10px; }
    #vg-tooltip-element { max-width: 340px; font-size: 12px; }`;

  // A copy of the specification with its sliders where the reader left them.
  function current(element, spec) {
    const copy = structuredClone(spec);
    // Specifications are written for Vega-Lite 5 and 6 alike.
    delete copy.$schema;
    const view = drawn.get(element)?.view;
    for (const param of copy.params ?? []) {
      const left = param.bind && view?.getState().signals[param.name];
      if (left <= param.bind?.max) param.value = left;
    }
    return copy;
  }

  function fitted(spec, width) {
    const hints = spec.usermeta ?? {};
    delete spec.title;
    if (hints.legendEntry) spec.config.legend.columns = Math.max(1, Math.floor((width - 40) / hints.legendEntry));
    if (hints.leastWidth) return spec;
    if (spec.facet) {
      spec.columns = Math.max(1, Math.min(spec.columns, Math.floor(width / (hints.leastPanel ?? 270))));
      const fit = Math.floor((width - 16 - 18 * (spec.columns - 1)) / spec.columns) - (hints.axis ?? AXIS);
      if (hints.keepShape) spec.spec.height = Math.round(spec.spec.height * Math.min(1, fit / spec.spec.width));
      spec.spec.width = fit;
    } else if (typeof spec.width === "number") {
      Object.assign(spec, { width, autosize: { type: "fit-x", contains: "padding" } });
    }
    return spec;
  }

  function setHeight(view, height) {
    view.height = height;
    // A line chart states its scale's range, to leave room above for the measures' bars.
    for (const layer of view.layer ?? []) {
      const range = layer.encoding?.y?.scale?.range;
      if (range) range[0] = height;
    }
  }

  // Specifications at the paper's own size, so that no label shrinks. Panels are dealt out to as many as they need.
  function sheets(spec, width, height) {
    const hints = (spec.usermeta = { axis: 52, ...spec.usermeta });
    hints.leastPanel = 0.75 * (hints.leastPanel ?? 270);
    const fit = fitted(spec, width);
    if (hints.leastWidth) return [fit];
    if (!fit.facet) {
      const bars = fit.layer?.[0].encoding?.y?.scale?.domain?.length ?? 0;
      const most = hints.readout ? Math.min(height - 110, 220) : Math.max(height - 110, 13 * bars);
      if (fit.height > most) setHeight(fit, most);
      return [fit];
    }
    const { field, header } = fit.facet;
    Object.assign(fit.config.axis, { labelFontSize: 10, titleFontSize: 10, titlePadding: 4 });
    Object.assign(header, { labelFontSize: 12, labelLimit: fit.spec.width + hints.axis });
    fit.spacing = { row: 12, column: 14 };
    const count = fit.data.values.flatMap((row) => row[field]).reduce((a, b) => Math.max(a, b), 0) + 1;
    const tallest = count <= fit.columns ? Math.min(190, height - 110) : fit.columns > 2 ? 90 : 120;
    // The bars of many scenarios' measures must not squeeze the curves.
    const bars = Math.max(0, ...(fit.spec.layer ?? []).map(({ encoding }) => (encoding?.y?.scale?.range?.[1] ?? 0) - 31));
    if (hints.readout) setHeight(fit.spec, Math.min(fit.spec.height, tallest + bars));
    for (const { encoding } of fit.spec.layer ?? []) if (encoding?.x?.type === "temporal") encoding.x.axis.title = null;
    const each = fit.columns * Math.max(1, Math.floor((height - 30) / (fit.spec.height + 68)));
    return Array.from({ length: Math.ceil(count / each) }, (_, sheet) => ({
      ...structuredClone(fit),
      transform: [...(fit.transform ?? []), { filter: `floor(datum.${field} / ${each}) == ${sheet}` }],
    }));
  }

  // The chart that `element` shows, as pictures of at most about `width` by `height` pixels.
  // It waits for nothing but its own promises, so that it ends before the browser lays out the printed pages.
  async function onPaper(element, spec, width, height) {
    const pictures = [];
    for (const sheet of sheets(current(element, spec), width, height)) {
      const holder = document.createElement("div");
      const result = await vegaEmbed(holder, sheet, { ...OPTIONS, renderer: "svg", tooltip: false });
      pictures.push(holder.querySelector("svg"));
      result.finalize();
    }
    return pictures;
  }

  // The points of every curve in the panel under the pointer, placed in the view's coordinates.
  function curvesAt(group, left, top, x, y, found = []) {
    for (const mark of group.items) {
      if (mark.marktype === "group") {
        for (const item of mark.items) {
          const [itemLeft, itemTop] = [left + (item.x ?? 0), top + (item.y ?? 0)];
          const outside = x < itemLeft || x > itemLeft + item.width || y < itemTop || y > itemTop + item.height;
          if (!outside) curvesAt(item, itemLeft, itemTop, x, y, found);
        }
      } else if (["line", "dots"].includes(mark.items[0]?.datum?.kind)) {
        const points = mark.items.filter((item) => item.datum.y !== null);
        if (points.length) found.push(points.map((item) => ({ item, away: Math.abs(left + item.x - x) })));
      }
    }
    return found;
  }

  const readout = Object.assign(document.createElement("div"), { className: "epiweave-readout", hidden: true });

  function readOut(view, hints, event) {
    const picture = event.currentTarget;
    const box = picture.getBoundingClientRect();
    const zoom = picture.viewBox.baseVal.width / box.width;
    const [originX, originY] = view.origin();
    const x = (event.clientX - box.left) * zoom - originX - view.padding().left;
    const y = (event.clientY - box.top) * zoom - originY - view.padding().top;
    const nearest = curvesAt(view.scenegraph().root.items[0], 0, 0, x, y)
      .map((points) => points.reduce((best, point) => (point.away < best.away ? point : best)))
      .filter((point) => point.away < 24)
      .sort((a, b) => a.away - b.away);
    readout.hidden = !nearest.length || Boolean(event.target.__data__?.tooltip);
    if (readout.hidden) return;

    const tag = (name, textContent) => Object.assign(document.createElement(name), { textContent });
    const number = (value) => value.toLocaleString("en", Math.abs(value) < 100
      ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });
    const place = (datum) => hints.dated
      ? new Date(datum.at).toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" })
      : `${hints.x} ${datum.x.toLocaleString("en", { maximumSignificantDigits: 6 })}`;
    const heading = place(nearest[0].item.datum);
    const rows = nearest.slice(0, 14).map(({ item }) => item).sort((a, b) => b.datum.y - a.datum.y).map((item) => {
      const { name, y } = item.datum;
      const [row, key] = [tag("div"), tag("i")];
      key.style.background = item.stroke ?? item.fill;
      // Thinned curves do not all keep the same days.
      const label = place(item.datum) === heading ? name : `${name} (${place(item.datum)})`;
      row.append(key, label, tag("b", hints.percent ? `${number(100 * y)}%` : number(y)));
      return row;
    });
    readout.replaceChildren(tag("strong", heading), ...rows);
    document.body.append(readout);
    const fitsRight = event.clientX + readout.offsetWidth + 32 < innerWidth;
    readout.style.left = `${Math.max(0, event.clientX + (fitsRight ? 16 : -16 - readout.offsetWidth))}px`;
    readout.style.top = `${Math.min(event.clientY + 12, innerHeight - readout.offsetHeight)}px`;
  }

  // Draws without the title, which the page sets as text. Resolves to the Vega view.
  async function draw(element, spec) {
    const hints = spec.usermeta ?? {};
    const width = element.clientWidth || document.querySelector("main")?.clientWidth || 800;
    const fit = fitted(current(element, spec), width);
    drawn.get(element)?.finalize();
    // Holding the height keeps the page from jumping while the chart is replaced.
    Object.assign(element.style, { display: "block", minHeight: `${element.offsetHeight}px` });
    const result = await vegaEmbed(element, fit, { ...OPTIONS, renderer: hints.canvas ? "canvas" : "svg" });
    drawn.set(element, result);
    element.style.minHeight = "";
    const picture = element.querySelector("svg, canvas");
    if (hints.leastWidth) picture.style.minWidth = `${hints.leastWidth}px`;
    if (hints.readout) {
      picture.onpointermove = (event) => readOut(result.view, hints.readout, event);
      picture.onpointerleave = () => (readout.hidden = true);
    }
    return result.view;
  }

  // Downloads the chart at its full size, with its title. `format` is "png" or "svg".
  async function save(element, spec, format) {
    const result = await vegaEmbed(document.createElement("div"), current(element, spec), OPTIONS);
    const title = [spec.title?.text ?? spec.title ?? "chart"].flat().join(" ");
    const name = title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 80);
    const href = await result.view.toImageURL(format, format === "png" ? 2 : 1);
    Object.assign(document.createElement("a"), { href, download: `${name}.${format}` }).click();
    result.finalize();
  }

  return { draw, save, onPaper };
})();
