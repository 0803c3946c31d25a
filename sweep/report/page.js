const config = { displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const folds = [...document.querySelectorAll("details")];

async function draw(figure) {
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  const place = document.createComment("");
  if (figure.closest("details")) {
    figure.replaceWith(place);
    document.body.append(figure);
  }
  try {
    const plot = await Plotly.newPlot(figure.querySelector("div"), data, layout, config);
    // A WebGL canvas prints blank, so paper gets a still of it.
    if (plot.querySelector("canvas") && !plot.querySelector(".no-webgl")) {
      const still = new Image();
      still.src = await Plotly.toImage(plot, { format: "png", width: plot.offsetWidth, height: layout.height });
      await still.decode();
      figure.prepend(still);
    }
  } finally {
    place.replaceWith(figure);
  }
}

const button = document.querySelector("nav button");
const allOpen = () => folds.every((fold) => fold.open);
button.hidden = !folds.length;
button.onclick = () => {
  const open = !allOpen();
  folds.forEach((fold) => (fold.open = open));
};
folds.forEach((fold) => (fold.ontoggle = () => (button.textContent = allOpen() ? "Fold all" : "Unfold all")));

// Paper shows everything, and the screen is then as it was.
const openedForPaper = [];
addEventListener("beforeprint", () => {
  openedForPaper.push(...folds.filter((fold) => !fold.open));
  openedForPaper.forEach((fold) => (fold.open = true));
});
addEventListener("afterprint", () => openedForPaper.splice(0).forEach((fold) => (fold.open = false)));

Promise.allSettled([...document.querySelectorAll("figure")].map(draw)).then((outcomes) => {
  outcomes.filter((outcome) => outcome.reason).forEach((outcome) => console.error(outcome.reason));
  document.body.dataset.drawn = "true";
});
