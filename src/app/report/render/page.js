const element = (tag, className, textContent) => Object.assign(document.createElement(tag), { className, textContent });

for (const plot of document.querySelectorAll(".plot")) {
  plot.hover = JSON.parse(plot.dataset.hover);
  const [rule, tip] = ["rule", "tip"].map(className => element("div", className, ""));
  plot.onpointermove = plot.onpointerdown = event => {
    const [places, labels, layers] = plot.hover;
    const box = plot.getBoundingClientRect(), x = 100 * (event.clientX - box.left) / box.width;
    const at = places.reduce((best, place, index) => Math.abs(place - x) < Math.abs(places[best] - x) ? index : best, 0);
    const lines = layers.filter(([, values]) => values[at]).map(([name, values]) => (name ? name + ": " : "") + values[at]);
    tip.textContent = [labels[at], ...lines].join("\n");
    rule.style.left = places[at] + "%";
    tip.style.cssText = x < 50 ? "right:0" : "left:0";
    plot.append(rule, tip);
  };
  plot.onpointerleave = () => { rule.remove(); tip.remove(); };
}

// Draws another day into a chart. A frame's values are whole multiples of its unit.
function redraw(plot, { low, high, unit, ticks, layers }, labels) {
  const places = labels.map((_, at) => 100 * (at + 0.5) / labels.length);
  const points = values => values.map((value, at) => value !== null && `${10 * places[at]},${1000 * (high - value * unit) / (high - low)}`);
  const line = values => points(values).map((point, at, all) => point ? (all[at - 1] ? "L" : "M") + point : "").join("");
  const band = (highs, lows) => "M" + [...points(highs), ...points(lows).reverse()].filter(Boolean).join(" ");
  const [grid, ...paths] = plot.querySelectorAll("path");
  grid.setAttribute("d", ticks.map(({ place }) => `M0,${1000 - 10 * place}h1000`).join(""));
  layers.forEach(([values, lows], at) => paths[at].setAttribute("d", lows ? band(values, lows) : line(values)));

  plot.querySelectorAll(".tick").forEach(tick => tick.remove());
  const addTick = (axis, side, place, label) => { plot.appendChild(element("span", "tick " + axis, label)).style[side] = place + "%"; };
  ticks.forEach(({ place, label }) => addTick("y", "bottom", place, label));
  labels.forEach((label, at) => at % Math.ceil(labels.length / 4) || addTick("x", "left", places[at], label));

  const text = value => (value * unit).toLocaleString("en", { maximumFractionDigits: 6 });
  const texts = ([values, lows]) => values.map((value, at) => value === null ? "" : (lows ? text(lows[at]) + " to " : "") + text(value));
  plot.hover = [places, labels, plot.hover[2].map(([name], at) => [name, texts(layers[at])])];
}

for (const picker of document.querySelectorAll(".picker")) {
  const { clocks, days } = JSON.parse(picker.previousElementSibling.textContent);
  const [before, select, after] = picker.children, section = picker.parentElement;
  select.onchange = () => {
    const day = days[select.selectedIndex];
    section.querySelector(".result").textContent = day.result;
    section.querySelectorAll(".plot").forEach((plot, at) => redraw(plot, day.frames[at], clocks[day.clock]));
  };
  const step = by => () => {
    select.selectedIndex = Math.min(Math.max(select.selectedIndex + by, 0), days.length - 1);
    select.onchange();
  };
  [before.onclick, after.onclick] = [step(-1), step(1)];
}

onbeforeprint = () => document.querySelectorAll("details").forEach(details => details.open = true);
