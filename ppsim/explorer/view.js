// The controls, and what they show.

const OWN_ARRAY = "(your own)";
const SAVED_PIXELS = 1600; // along the longer side: enough for a slide

class View {
  constructor(model, el) {
    this.setup = model.get("setup");
    this.player = new Player(model, this);
    this.frame = add(el, "div", { className: "pp-frame" });
    this.root = add(this.frame, "div", { className: "ppsim" });
    // Without these two, JupyterLab takes the keys for its own commands.
    this.root.dataset.lmSuppressShortcuts = "true";
    this.root.onkeydown = (event) => event.key === "Escape" || event.stopPropagation();
    this.buildTransport();
    this.buildPicture();
    this.buildControls();
  }

  buildTransport() {
    const bar = add(this.root, "div", { className: "pp-bar" });
    const button = (text, onclick, title = "") => add(bar, "button", { onclick, title }, text);
    add(bar, "b", {}, this.setup.name);
    this.playButton = button("Play", () => this.play(!this.player.playing));
    this.playButton.className = "pp-play";
    button("Step", () => this.stepOnce());
    button("Reset", () => this.reset());
    if (this.setup.presets.length) {
      const presets = addSelect(bar, "preset", ["Jump to…", ...this.setup.presets], () => {
        if (presets.selectedIndex) this.act("preset", presets.value);
      });
      presets.className = "pp-preset";
    }
    const large = button("Large", () => this.toggleLarge(), "Fill the screen, as for a projector");
    this.frame.onfullscreenchange = () => (large.textContent = document.fullscreenElement ? "Small" : "Large");
    button("PNG", () => this.savePicture(), "Download the lattice");
    button("CSV", () => this.player.fetchCsv(), "Download the series");
    this.counter = add(bar, "span", { className: "pp-step" });
  }

  buildPicture() {
    const left = add(this.root, "div", { className: "pp-lattice" });
    const stage = add(left, "div", { className: "pp-stage" });
    const keys = "Space plays or pauses, S steps, R resets, arrows move the brush, Enter paints.";
    const canvas = add(stage, "canvas", { tabIndex: 0, title: `Drag to paint. ${keys}` });
    Object.assign(canvas, { role: "application", ariaLabel: `Lattice. ${keys}` });
    this.lattice = new LatticeView(canvas, this.setup);
    this.sizeWatcher = new ResizeObserver(([{ contentRect }]) => {
      this.lattice.room = [contentRect.width, contentRect.height];
      this.drawLattice();
    });
    this.sizeWatcher.observe(stage);
    this.legend = add(left, "div", { className: "pp-legend" });
    const tools = add(left, "div", { className: "pp-bar" });
    const { brushes, fields } = this.setup;
    if (fields.length) {
      const choose = () => this.act("show", this.shown.value);
      const text = (name) => (name ? inWords(name) : "animals");
      this.shown = addSelect(add(tools, "label", {}, "show"), "show", ["", ...fields], choose, text);
    }
    this.brush = addSelect(add(tools, "label", {}, "paint"), "brush", Object.keys(brushes), null, (b) => brushes[b]);
    this.radius = addSlider(tools, "radius", 0, 20, 3);
    canvas.onpointerdown = (event) => {
      if (event.button !== 0) return;
      canvas.setPointerCapture(event.pointerId);
      this.stroke = { x: event.clientX, y: event.clientY, painted: new Set() };
      this.drag(event);
    };
    canvas.onpointermove = (event) => this.stroke && this.drag(event);
    canvas.onlostpointercapture = () => (this.stroke = null);
    canvas.onkeydown = (event) => this.key(event);
    canvas.onblur = () => {
      this.cursor = null;
      this.drawLattice();
    };

    const right = add(this.root, "div", { className: "pp-charts" });
    const readout = add(right, "div", { className: "pp-legend" });
    this.readouts = this.setup.curves.map((name) => addSwatch(readout, this.setup.colours[name], ""));
    const others = this.setup.observables;
    const choice = addSelect(readout, "chart", [SPECIES_CHOICE, ...others], null, inWords);
    choice.onchange = () => {
      this.charts.show(choice.value);
      if (this.latest) this.charts.draw(this.latest);
    };
    this.charts = new Charts(right, this.setup);
  }

  buildControls() {
    const panel = add(this.root, "div", { className: "pp-panel" });
    this.status = add(this.root, "div", { className: "pp-status", role: "status" });
    const groups = [
      ["Parameters: these change the running simulation", (c) => !c.restart && !c.isSwitch],
      ["Set-up: these need a reset", (c) => c.restart && !c.isSwitch],
      ["Single rules", (c) => c.isSwitch],
    ];
    this.inputs = new Map();
    groups.forEach(([title, belongs]) => {
      const controls = this.setup.controls.filter(belongs);
      if (!controls.length) return;
      const section = add(panel, "details", { open: true });
      add(section, "summary", {}, title);
      const grid = add(section, "div", { className: "pp-controls" });
      for (const control of controls) this.buildControl(grid, control);
    });
    const playback = add(panel, "details", { open: !this.setup.isTrimmed });
    add(playback, "summary", {}, "Speed and seed");
    const speed = add(playback, "div", { className: "pp-bar" });
    this.rate = addSlider(speed, "frames a second", 1, 60, 60);
    this.stride = addSlider(speed, "steps a frame", 1, 50, 1);
    this.seed = add(add(speed, "label", {}, "seed"), "input", {
      className: "pp-seed",
      title: "A new seed restarts the run. Leave it empty to draw one.",
      onchange: () => this.reset(),
    });
    this.code = add(panel, "details", { ontoggle: () => this.player.ask() });
    add(this.code, "summary", {}, "Python for these settings");
    this.snippet = add(this.code, "textarea", { readOnly: true, rows: 5, ariaLabel: "Python code" });
  }

  buildControl(grid, { name, symbol, doc, choices, text, low, high, step }) {
    const row = add(grid, "div", { title: doc });
    const [, letter, index = "", rest] = symbol.match(/^([^_]*)(?:_(\w+))?(.*)$/);
    const formula = add(add(row, "span", {}, `${inWords(name)} `), "em", {}, letter);
    add(formula, "sub", {}, index).after(rest);
    const change = (value) => this.act("change", { [name]: value });
    const inputs = [];
    if (choices) {
      inputs.push(addSelect(row, name, choices, () => change(choices[inputs[0].selectedIndex])));
      add(inputs[0], "option", { value: "", hidden: true }, OWN_ARRAY);
    } else if (text) {
      inputs.push(add(row, "input", { ariaLabel: name, onchange: () => change(inputs[0].value) }));
    } else {
      const slider = add(row, "input", { type: "range", min: low, max: high, step, ariaLabel: name });
      const box = add(row, "input", { type: "number", step: "any", ariaLabel: `${name} value` });
      slider.oninput = () => change(Number((box.value = slider.value)));
      box.onchange = () => change(box.value === "" ? "" : Number(box.value));
      if (this.setup.fields.includes(name)) {
        Object.assign(box, { placeholder: "map", title: "Empty this box to get back your own start." });
      }
      inputs.push(slider, box);
    }
    this.inputs.set(name, inputs);
  }

  play(playing) {
    this.playButton.textContent = playing ? "Pause" : "Play";
    this.player.play(playing);
  }

  act(...action) {
    this.player.act(action);
  }

  stepOnce() {
    this.play(false);
    this.act("step", 1);
  }

  reset() {
    this.act("reset", this.seed.value);
  }

  toggleLarge() {
    if (document.fullscreenElement) document.exitFullscreen();
    else this.frame.requestFullscreen().catch(() => this.say("This page may not fill the screen."));
  }

  fileName(suffix) {
    const field = suffix === "png" && this.latest?.field ? `-${this.latest.field}` : "";
    return `${this.setup.name}${field}-step-${this.latest?.step ?? 0}.${suffix}`;
  }

  savePicture() {
    const name = this.fileName("png");
    const large = new LatticeView(add(document.createElement("div"), "canvas"), this.setup);
    large.room = [SAVED_PIXELS, SAVED_PIXELS];
    large.draw(this.latest);
    const picture = this.latest.field ? this.withColourScale(large.canvas) : large.canvas;
    picture.toBlob((blob) => download(blob, name));
  }

  /** A copy of a field's picture, with its name and its colour scale below it. */
  withColourScale(lattice) {
    const { colours, shades } = this.setup;
    const shadeWidth = Math.round(Math.max(lattice.width, lattice.height) / 500);
    const [line, barWidth] = [20 * shadeWidth, shades.length * shadeWidth];
    const picture = document.createElement("canvas");
    picture.width = Math.max(lattice.width, barWidth + 2 * line);
    picture.height = lattice.height + 3.5 * line;
    const context = picture.getContext("2d");
    const [left, top] = [Math.round((picture.width - barWidth) / 2), lattice.height + 1.5 * line];
    context.fillStyle = "white";
    context.fillRect(0, 0, picture.width, picture.height);
    context.drawImage(lattice, Math.round((picture.width - lattice.width) / 2), 0);
    shades.forEach((shade, i) => {
      context.fillStyle = shade;
      context.fillRect(left + i * shadeWidth, top, shadeWidth, line);
    });
    const write = (text, x, y, textAlign) => {
      Object.assign(context, { textAlign, fillStyle: colours.ink, font: `${0.7 * line}px sans-serif` });
      context.fillText(text, x, y, barWidth);
    };
    const [low, high] = this.scaleEnds.map((end) => end.textContent);
    write(inWords(this.latest.field), picture.width / 2, top - 0.3 * line, "center");
    write(low, left, top + 1.75 * line, "left");
    write(high, left + barWidth, top + 1.75 * line, "right");
    return picture;
  }

  saveCsv(text) {
    download(new Blob([text], { type: "text/csv" }), this.fileName("csv"));
  }

  key(event) {
    const { rows, columns } = this.lattice;
    if (!rows || event.ctrlKey || event.metaKey || event.altKey) return;
    const moves = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
    const commands = {
      " ": () => this.play(!this.player.playing),
      s: () => this.stepOnce(),
      r: () => this.reset(),
    };
    if (event.key in moves || event.key === "Enter") {
      const [row, column] = this.cursor ?? [rows >> 1, columns >> 1];
      const [down, across] = (moves[event.key] ?? [0, 0]).map((d) => d * Math.ceil(rows / 40));
      this.cursor = [(row + down + rows) % rows, (column + across + columns) % columns];
      if (event.key === "Enter") this.paint([this.cursor]);
      this.drawLattice();
    } else if (event.key.toLowerCase() in commands) commands[event.key.toLowerCase()]();
    else return;
    event.preventDefault();
  }

  /** Paints along the line from the last point, so that a fast stroke has no gaps. */
  drag({ clientX, clientY }) {
    const { x, y, painted } = this.stroke;
    const count = Math.ceil(Math.hypot(clientX - x, clientY - y)) + 1;
    const sites = [];
    for (let i = 1; i <= count; i++) {
      const site = this.lattice.siteAt(x + ((clientX - x) * i) / count, y + ((clientY - y) * i) / count);
      if (site && !painted.has(String(site))) {
        painted.add(String(site));
        sites.push(site);
      }
    }
    Object.assign(this.stroke, { x: clientX, y: clientY });
    if (sites.length) this.paint(sites);
  }

  paint(sites) {
    this.act("paint", sites, Number(this.radius.value), this.brush.value);
  }

  draw(frame) {
    if (frame.field !== this.latest?.field) this.drawLegend(frame);
    frame.scale?.forEach((end, i) => (this.scaleEnds[i].textContent = Number(end.toPrecision(12))));
    this.latest = frame;
    this.drawLattice();
    this.charts.draw(frame).forEach((value, i) => {
      const shown = value < 10 ? value.toFixed(3) : value.toPrecision(4);
      this.readouts[i].textContent = `${this.setup.curves[i]} ${shown}`;
    });
    this.counter.textContent = `step ${frame.step}`;
  }

  say(text) {
    if (this.status.textContent !== text) this.status.textContent = text;
  }

  drawLegend({ geometry, field }) {
    const { colours, legend, shades } = this.setup;
    this.legend.replaceChildren();
    if (field) {
      const [, low, bar, high] = [inWords(field), "", "", ""].map((text) => add(this.legend, "span", {}, text));
      low.className = high.className = "pp-end";
      bar.className = "pp-scale";
      bar.style.background = `linear-gradient(to right, ${shades})`;
      this.scaleEnds = [low, high];
      return;
    }
    const patches = [
      [colours.prey, "prey: shade, upper number"],
      [colours.predators, "predators: disc, lower number"],
    ];
    for (const entry of geometry === "patches" ? patches : legend) addSwatch(this.legend, ...entry);
    if (geometry === "patches") {
      this.radius.value = 0;
      this.radius.oninput();
    }
  }

  drawLattice() {
    if (!this.latest) return;
    this.lattice.draw(this.latest);
    if (this.cursor) this.lattice.drawCursor(this.cursor, Number(this.radius.value));
  }

  /** Shows Python's values, except in a box that is being typed in. */
  showSettings({ values, seed, snippet, problem, unused, field }) {
    if (snippet && snippet !== this.snippet.value) this.snippet.value = snippet;
    const show = (input, value) => {
      const typing = input === document.activeElement && ["text", "number"].includes(input.type);
      if (input.value !== String(value) && (!typing || problem)) input.value = value;
    };
    show(this.seed, seed);
    if (this.shown) show(this.shown, field);
    for (const [name, inputs] of this.inputs) {
      for (const input of inputs) {
        // Null stands for an array. A list of choices can still replace it, as can a field's number.
        const isFixed = values[name] === null && !input.options && !this.setup.fields.includes(name);
        input.disabled = unused.includes(name) || isFixed;
        show(input, values[name] ?? "");
      }
    }
  }
}

export default {
  render({ model, el }) {
    const view = new View(model, el);
    const receive = (reply, buffers) => view.player.receive(reply, buffers);
    model.on("msg:custom", receive);
    // JupyterLab fires this when the kernel restarts or dies.
    const disconnect = () => view.player.lose();
    model.on("comm_live_update", disconnect);
    const { reply, buffers } = model.get("opening");
    receive(reply, buffers);
    view.player.ask();
    return () => {
      view.play(false);
      view.sizeWatcher.disconnect();
      model.off("comm_live_update", disconnect);
      model.off("msg:custom", receive);
    };
  },
};
