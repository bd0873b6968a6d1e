// The time series and the phase portrait. They are SVG, so that they follow the theme's colours.

const PLOT = { left: 46, right: 292, top: 10, bottom: 150 };

function svgPart(parent, tag, attributes) {
  const part = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) part.setAttribute(name, value);
  return parent.appendChild(part);
}

/** A round number at or above the values, so that an axis seldom moves. */
function roundTop(values) {
  const most = values.reduce((a, b) => (b > a ? b : a), 0) || 1;
  const unit = 10 ** Math.floor(Math.log10(most));
  return Number((Math.ceil(most / unit) * unit).toPrecision(2));
}

class Chart {
  constructor(parent, title, xLabel, yLabel, colours) {
    const { left, right, top, bottom } = PLOT;
    const svg = svgPart(parent, "svg", { viewBox: "0 0 300 180", role: "img", "aria-label": title });
    const text = (x, y, anchor, more = {}) =>
      svgPart(svg, "text", { x, y, "text-anchor": anchor, ...more });
    svgPart(svg, "path", { d: `M${left} ${top}V${bottom}H${right}`, class: "pp-axis" });
    text((left + right) / 2, bottom + 22, "middle").textContent = xLabel;
    text(-(top + bottom) / 2, 22, "middle", { transform: "rotate(-90)" }).textContent = yLabel;
    text(left - 4, bottom, "end").textContent = "0";
    this.ticks = [
      text(left, bottom + 13, "start"),
      text(right, bottom + 13, "end"),
      text(left - 4, top + 6, "end"),
    ];
    this.lines = colours.map((stroke) => svgPart(svg, "polyline", { stroke }));
    this.dots = colours.map((fill) => svgPart(svg, "circle", { fill, r: 3 }));
  }

  draw(xs, curves, xLow, xHigh) {
    const { left, right, top, bottom } = PLOT;
    const yHigh = Math.max(...curves.map(roundTop));
    [xLow, xHigh, yHigh].forEach((value, i) => {
      this.ticks[i].textContent = value < 1e7 ? value : value.toExponential(0);
    });
    curves.forEach((ys, n) => {
      const points = ys.map((y, i) => [
        (left + ((xs[i] - xLow) / (xHigh - xLow)) * (right - left)).toFixed(1),
        (bottom - ((y || 0) / yHigh) * (bottom - top)).toFixed(1),
      ]);
      this.lines[n].setAttribute("points", points.join(" "));
      this.dots[n].setAttribute("cx", points.at(-1)[0]);
      this.dots[n].setAttribute("cy", points.at(-1)[1]);
    });
  }
}

class Charts {
  constructor(parent, { curves, colours, unit, chartSteps }) {
    this.span = chartSteps;
    this.count = curves.length;
    this.series = new Chart(parent, "Time series", "step", unit, curves.map((c) => colours[c]));
    this.portrait = new Chart(parent, "Phase portrait", "prey", "predators", ["currentColor"]);
  }

  /** `history` has a row a step, and goes `ahead` steps past this one. Returns the values here. */
  draw({ step, history, ahead }) {
    const end = history.length - ahead * this.count;
    const rows = history.subarray(Math.max(0, end - this.span * this.count), end);
    const length = rows.length / this.count;
    const curves = Array.from({ length: this.count }, (_, curve) =>
      Array.from({ length }, (_, i) => rows[i * this.count + curve]),
    );
    const steps = Array.from({ length }, (_, i) => step - length + 1 + i);
    this.series.draw(steps, curves, steps[0], Math.max(step, 100));
    this.portrait.draw(curves[0], [curves[1]], 0, roundTop(curves[0]));
    return curves.map((values) => values.at(-1));
  }
}
