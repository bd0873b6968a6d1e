// The time series and the phase portrait. They are SVG, so that they follow the theme's colours.

const PLOT = { left: 48, right: 290, top: 10, bottom: 146 };
const SECOND_AXIS_WIDTH = 38;
const SPECIES_CHOICE = "species";

function svgPart(parent, tag, attributes) {
  const part = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) part.setAttribute(name, value);
  return parent.appendChild(part);
}

/** A round number at or above the values, so that an axis seldom moves. */
function roundTop(values) {
  const most = values.reduce((a, b) => (b > a ? b : a), 0);
  if (!most) return 0;
  const unit = 10 ** Math.floor(Math.log10(most));
  return Number((Math.ceil(most / unit) * unit).toPrecision(2));
}

const tickText = (value) => (Math.abs(value) < 1e6 ? String(value) : value.toExponential(0));

class Chart {
  /** With two `yLabels`, the second curve has a scale of its own, on the right. */
  constructor(svg, title, xLabel, yLabels, colours) {
    const { left, top, bottom } = PLOT;
    const right = (this.right = PLOT.right - SECOND_AXIS_WIDTH * (yLabels.length - 1));
    svg.replaceChildren();
    svg.setAttribute("aria-label", title);
    const text = (x, y, anchor, more = {}) => svgPart(svg, "text", { x, y, "text-anchor": anchor, ...more });
    const d = `M${left} ${top}V${bottom}H${right}${yLabels.length > 1 ? `V${top}` : ""}`;
    svgPart(svg, "path", { d, class: "pp-axis" });
    text((left + right) / 2, bottom + 28, "middle").textContent = xLabel;
    this.xTicks = [text(left, bottom + 15, "start"), text(right, bottom + 15, "end")];
    this.yTicks = yLabels.map((label, n) => {
      const [x, anchor] = n ? [right + 4, "start"] : [left - 4, "end"];
      const style = yLabels.length > 1 ? `fill: ${colours[n]}` : "";
      const turned = { transform: "rotate(-90)", style };
      text(-(top + bottom) / 2, n ? right + 22 : left - 14, "middle", turned).textContent = label;
      return [text(x, bottom, anchor, { style }), text(x, top + 6, anchor, { style })];
    });
    this.marks = svgPart(svg, "g", { class: "pp-mark" });
    this.lines = colours.map((stroke) => svgPart(svg, "polyline", { stroke }));
    this.dots = colours.map((fill) => svgPart(svg, "circle", { fill, r: 3 }));
  }

  draw(xs, curves, xLow, xHigh, marks = []) {
    const { left, top, bottom } = PLOT;
    const across = (x) => (left + ((x - xLow) / (xHigh - xLow)) * (this.right - left)).toFixed(1);
    const groups = this.yTicks.length > 1 ? curves : [curves.flat()];
    const ranges = groups.map((ys) => [0 - roundTop(ys.map((y) => -y)), roundTop(ys) || 1]);
    [xLow, xHigh].forEach((value, i) => (this.xTicks[i].textContent = tickText(value)));
    ranges.forEach((ends, n) => ends.forEach((end, i) => (this.yTicks[n][i].textContent = tickText(end))));
    curves.forEach((ys, n) => {
      const [low, high] = ranges[n] ?? ranges[0];
      const up = (y) => (bottom - ((y - low) / (high - low)) * (bottom - top)).toFixed(1);
      const points = ys.flatMap((y, i) => (Number.isFinite(y) ? [[across(xs[i]), up(y)]] : []));
      this.lines[n].setAttribute("points", points.join(" "));
      const [cx, cy] = Number.isFinite(ys.at(-1)) ? points.at(-1) : [-9, -9];
      this.dots[n].setAttribute("cx", cx);
      this.dots[n].setAttribute("cy", cy);
    });
    this.marks.replaceChildren();
    marks.forEach(([step, text], i) => {
      const x = across(step);
      svgPart(svgPart(this.marks, "line", { x1: x, x2: x, y1: top, y2: bottom }), "title", {}).textContent = text;
      if (i < marks.length - 1) return; // only the latest is named, so that no names overlap
      const onLeft = x > (left + this.right) / 2;
      const place = { x, y: bottom - 4, dx: onLeft ? -3 : 3, "text-anchor": onLeft ? "end" : "start" };
      svgPart(this.marks, "text", place).textContent = text;
    });
  }
}

class Charts {
  constructor(parent, setup) {
    this.setup = setup;
    const [series, portrait] = [0, 1].map(() => svgPart(parent, "svg", { viewBox: "0 0 300 180", role: "img" }));
    this.seriesSvg = series;
    // A lone species has no portrait.
    const [across, up] = setup.curves;
    if (up) this.portrait = new Chart(portrait, "Phase portrait", across, [up], ["currentColor"]);
    else portrait.remove();
    this.show(SPECIES_CHOICE);
  }

  /** All species together, or one observable. */
  show(choice) {
    const { curves, colours, unit } = this.setup;
    this.names = choice === SPECIES_CHOICE ? curves : [choice];
    // Totals can differ a hundredfold between the species.
    const ownScales = unit !== "density" && this.names.length === 2;
    const labels = choice === SPECIES_CHOICE && !ownScales ? [unit] : this.names.map(inWords);
    const strokes = this.names.map((name) => colours[name] ?? "currentColor");
    this.series = new Chart(this.seriesSvg, "Time series", "step", labels, strokes);
  }

  /** `history` has a row a step, and goes `ahead` steps past this one. Returns the species here. */
  draw({ step, history, ahead, marks }) {
    const { observables, curves, chartSteps } = this.setup;
    const count = observables.length;
    const end = history.length - ahead * count;
    const rows = history.subarray(Math.max(0, end - chartSteps * count), end);
    const length = rows.length / count;
    const column = (name) => Array.from({ length }, (_, i) => rows[i * count + observables.indexOf(name)]);
    const steps = Array.from({ length }, (_, i) => step - length + 1 + i);
    const inView = marks.filter(([at]) => at >= steps[0] && at <= step);
    this.series.draw(steps, this.names.map(column), steps[0], Math.max(step, 100), inView);
    const across = column(curves[0]);
    this.portrait?.draw(across, [column(curves[1])], 0, roundTop(across) || 1);
    return curves.map((name) => rows.at(observables.indexOf(name) - count));
  }
}
