// Draws the page's charts, again when its width changes, and wires their buttons.
(() => {
  const figures = [...document.querySelectorAll("figure")].map((figure) => ({
    figure,
    element: figure.querySelector(".chart"),
    spec: JSON.parse(figure.querySelector("script").textContent),
  }));

  async function drawAll() {
    for (const { element, spec } of figures) {
      await epiweave.draw(element, spec).catch((error) => {
        element.textContent = `This chart could not be drawn: ${error.message}`;
        console.error(error);
      });
      await new Promise((next) => setTimeout(next));
    }
    document.body.dataset.drawn = "true";
  }

  let width = document.body.clientWidth;
  let drawing = drawAll();
  let timer;
  addEventListener("resize", () => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (width === document.body.clientWidth) return;
      width = document.body.clientWidth;
      drawing = drawing.then(drawAll);
    }, 200);
  });

  for (const { figure, element, spec } of figures) {
    for (const button of figure.querySelectorAll("button")) {
      button.onclick = () => epiweave.save(element, spec, button.dataset.format);
    }
  }

  layOutForPrint(figures);
})();
