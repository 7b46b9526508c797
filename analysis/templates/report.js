const options = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  toImageButtonOptions: { format: "svg" },
};

// Only what shows is drawn, as a hidden chart does not know its width.
function drawVisible() {
  for (const chart of document.querySelectorAll("figure:not([hidden]) .chart:empty")) {
    const figure = JSON.parse(chart.nextElementSibling.textContent);
    Plotly.newPlot(chart, figure.data, figure.layout, options);
  }
}

// Each button of a row stands for one of the figures after it.
for (const tabs of document.querySelectorAll(".tabs")) {
  const buttons = [...tabs.children];
  const choose = (chosen) =>
    buttons.forEach((button, k) => {
      button.setAttribute("aria-pressed", button === chosen);
      tabs.nextElementSibling.children[k].hidden = button !== chosen;
    });
  for (const button of buttons) {
    button.addEventListener("click", () => {
      choose(button);
      drawVisible();
      window.dispatchEvent(new Event("resize"));
    });
  }
  choose(buttons[0]);
}

window.addEventListener("beforeprint", () => {
  for (const figure of document.querySelectorAll("figure[hidden]")) figure.hidden = false;
  drawVisible();
});
drawVisible();
