// Lays the page out for A4 just before it is printed, and undoes that afterwards.
function layOutForPrint(figures) {
  // In pixels, inside the margins. A chart leaves room for its caption and a heading.
  const [WIDTH, HEIGHT, CHART, BRIEF_CHARTS] = [672, 990, 830, [430, 330, 260]];
  const brief = document.querySelector(".brief");
  let undo = [];

  function add(parent, tag, className, ...children) {
    const element = Object.assign(parent.appendChild(document.createElement(tag)), { className });
    element.append(...children);
    undo.push(() => element.remove());
    return element;
  }

  function mark(element, name) {
    element.classList.add(name);
    undo.push(() => element.classList.remove(name));
  }

  async function redraw({ figure, element, spec }, height) {
    const pictures = await epiweave.onPaper(element, spec, WIDTH, height).catch(console.error);
    if (!pictures) return;
    figure.querySelector(".sheets")?.remove();
    add(figure, "div", "sheets", ...pictures);
  }

  // Moves the last of `parts` to the next page one by one, and says so where they were.
  function spiller(block, selector, noun, overleaf) {
    const parts = [...(block?.querySelectorAll(selector) ?? [])];
    let copies, notice;
    return (least) => {
      if (parts.length <= least) return false;
      if (!copies) {
        copies = [...overleaf.appendChild(block.cloneNode(true)).querySelectorAll(selector)];
        copies.forEach((copy) => copy.classList.add("unprinted"));
        notice = add(block, "p", "note");
      }
      // A heading goes with the last of its rows, and a row with its remark.
      do {
        mark(parts.pop(), "unprinted");
        copies[parts.length].classList.remove("unprinted");
      } while (parts.at(-1)?.querySelector("th") || copies[parts.length].matches(".aside"));
      const count = copies.slice(parts.length).filter((copy) => !copy.matches(".aside, :has(th)")).length;
      notice.textContent = `The next page has ${count} more ${noun}${count > 1 ? "s" : ""}.`;
      return true;
    };
  }

  // Sets each figure's remark beside it, in a column of its own, where the page is wide enough.
  function inline(table) {
    const steps = undo.length;
    mark(table, "inline");
    const rows = [...table.querySelectorAll("tbody tr:not(.aside, :has(th))")];
    for (let column = 0; column < (rows[0]?.cells.length ?? 0); column++) {
      const cells = rows.map((row) => row.cells[column]).filter((cell) => cell?.matches(".n"));
      const width = Math.max(0, ...cells.map((cell) => cell.querySelector("small")?.offsetWidth ?? 0));
      for (const cell of width ? cells : []) {
        const remark = cell.querySelector("small") ?? add(cell, "small", "");
        remark.style.minWidth = `${width + 1}px`;
        undo.push(() => (remark.style.minWidth = ""));
      }
    }
    if (table.scrollWidth > WIDTH + 1) undo.splice(steps).reverse().forEach((step) => step());
  }

  // Every scenario's figures matter more than its description, which goes overleaf with a copy of the table.
  function withoutWords(table, overleaf, over) {
    if (!table.querySelector(".aside")) return;
    const [steps, copy] = [undo.length, table.cloneNode(true)];
    mark(table, "wordless");
    add(table, "p", "note", "The next page says what each scenario does.");
    if (over()) undo.splice(steps).reverse().forEach((step) => step());
    else overleaf.append(copy);
  }

  async function fitBrief() {
    const over = () => brief.getBoundingClientRect().bottom - document.body.getBoundingClientRect().top > HEIGHT;
    const chart = figures.find(({ figure }) => brief.contains(figure));
    const overleaf = add(brief.parentNode, "div", "overleaf");
    brief.after(overleaf);
    for (const height of BRIEF_CHARTS) {
      if (chart) await redraw(chart, height);
      if (!over()) return;
      mark(document.documentElement, "tight");
    }
    inline(brief.querySelector(".table"));
    if (over()) withoutWords(brief.querySelector(".table"), overleaf, over);
    const sheets = spiller(brief.querySelector(".sheets"), "svg", "chart", overleaf);
    const rows = spiller(brief.querySelector(".table"), "tbody tr", "row", overleaf);
    const cautions = spiller(brief.querySelector(".warnings"), "li", "caution", overleaf);
    while (over() && (sheets(1) || rows(8) || cautions(4) || rows(2) || cautions(1)));
    if (over() && chart) mark(chart.figure, "shrunk");
  }

  function restore() {
    undo.reverse().forEach((step) => step());
    undo = [];
  }

  addEventListener("beforeprint", async () => {
    restore();
    mark(document.documentElement, "paper");
    for (const details of document.querySelectorAll("details:not([open], .on-screen)")) {
      // Tables of many pages print only if the reader has opened them.
      if (details.querySelectorAll("tr").length >= 60) continue;
      details.open = true;
      undo.push(() => (details.open = false));
    }
    for (const each of figures) if (!brief?.contains(each.figure)) await redraw(each, CHART);
    if (brief) await fitBrief();
  });
  addEventListener("afterprint", restore);
}
