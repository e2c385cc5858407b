// Looks up the cell that the sliders choose. Every number and word was worked out in Python.
for (const explorer of document.querySelectorAll(".explorer")) {
  const all = (selector) => [...explorer.querySelectorAll(selector)];
  const cells = JSON.parse(explorer.querySelector("script").textContent);
  const sliders = all("input");
  const grid = explorer.querySelector("details");
  const show = () => {
    let position = 0;
    for (const slider of sliders) {
      const values = JSON.parse(slider.dataset.values);
      position = position * values.length + slider.valueAsNumber;
      slider.setAttribute("aria-valuetext", values[slider.value]);
      slider.parentNode.querySelector(".chosen").textContent = values[slider.value];
    }
    const cell = cells[position];
    explorer.querySelector("[role=status]").textContent = cell.said;
    all("td.value").forEach((td, i) => (td.textContent = cell.values[i]));
    all("td.change").forEach((td, i) => (td.textContent = cell.changes[i] ?? ""));
    all("polyline.option").forEach((line, i) => line.setAttribute("points", cell.lines[i]));
  };
  explorer.addEventListener("input", show);
  addEventListener("beforeprint", () => (grid.open = true));
  show();
  explorer.querySelector(".controls").hidden = false;
  grid.open = false;
}
