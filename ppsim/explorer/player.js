// The conversation with Python. One request is out at a time, so nothing can pile up.
//
// A round trip through JupyterLab takes several screen refreshes, however small the message. So a
// reply carries a clip of as many frames as one trip lasts. The next is asked for only when the
// drawing has reached the last clip, and a pause or an edit jumps to Python's present state.

const MAX_CLIP = 8;
const MAX_WAITING_SITES = 5000;
const SLOW_MESSAGE = "Waiting for Python: it is compiling the model, or is busy with another cell.";
const LOST_MESSAGE = "The kernel has restarted or gone. Run this cell again.";

class Player {
  constructor(model, view) {
    Object.assign(this, { model, view, id: Math.random().toString(36).slice(2) });
    Object.assign(this, { playing: false, request: null, actions: [], reel: [] });
    Object.assign(this, { tripMs: 0, drawnAt: 0, problem: "" });
  }

  play(playing) {
    this.playing = playing;
    if (playing) this.problem = ""; // it comes back with the next reply, unless it was mended
    cancelAnimationFrame(this.animation);
    if (playing) this.animation = requestAnimationFrame((time) => this.tick(time));
    else {
      this.catchUp();
      if (this.actions.length) this.ask();
    }
  }

  /** A hidden tab gets no animation frames, and so asks for no steps. */
  tick(time) {
    if (!this.view.root.isConnected) return this.view.play(false);
    const interval = 1000 / this.view.rate.value;
    if (this.reel.length && time - this.drawnAt >= interval - 4) {
      this.drawnAt = time;
      this.view.draw(this.reel.shift());
    }
    const clip = Math.min(MAX_CLIP, Math.floor(this.tripMs / interval) + 1);
    if (this.reel.length < clip) this.ask(clip);
    this.animation = requestAnimationFrame((next) => this.tick(next));
  }

  catchUp() {
    if (this.reel.length) this.view.draw(this.reel.splice(0).at(-1));
  }

  /** While a request is out, like actions merge into one for the next. */
  act(action) {
    const [kind, detail] = action;
    const last = this.actions.at(-1);
    const same = last?.[0] === kind;
    if (same && kind === "change" && !("rules" in detail)) Object.assign(last[1], detail);
    else if (same && kind === "step") last[1] += detail;
    else if (same && kind === "paint" && String(last.slice(2)) === String(action.slice(2))) {
      last[1] = [...last[1], ...detail].slice(-MAX_WAITING_SITES);
    } else this.actions.push(action);
    if (!this.playing || this.reel.length) this.ask();
  }

  fetchCsv() {
    this.wantsCsv = true;
    this.ask();
  }

  lose() {
    this.view.play(false);
    this.isLost = true;
    clearTimeout(this.patience);
    this.view.say(LOST_MESSAGE);
    for (const control of this.view.root.querySelectorAll("button, input, select")) {
      control.disabled = !["PNG", "Small"].includes(control.textContent);
    }
  }

  ask(frames = 0) {
    if (this.request || this.isLost) return;
    this.request = {
      view: this.id,
      actions: this.actions.splice(0),
      frames,
      stepsPerFrame: Number(this.view.stride.value),
      wantsSnippet: this.view.code.open,
      wantsCsv: this.wantsCsv,
    };
    this.wantsCsv = false;
    this.askedAt = performance.now();
    this.patience = setTimeout(() => this.view.say(SLOW_MESSAGE), 1000);
    this.model.send(this.request);
  }

  /** Every view of the widget gets each reply, and so they show the same run. */
  receive(reply, views) {
    const [rows, ...lattices] = views.map((view) =>
      view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength),
    );
    const { geometry, shape, steps, marks, field, scales } = reply;
    const history = new Float64Array(rows);
    const frames = steps.map((step, i) => {
      const picture = { geometry, shape, field, scale: scales[i], lattice: lattices[i] };
      return { ...picture, step, history, marks, ahead: steps.at(-1) - step };
    });
    const request = reply.view === this.id ? this.request : null;
    const edited = !request || request.actions.length > 0;
    if (edited) this.reel = [];
    if (edited || request.frames || !this.playing) this.reel.push(...frames);
    if (!this.playing || !request) this.catchUp();
    else if (edited) this.view.draw(this.reel.shift());
    if (!this.actions.length) this.view.showSettings(reply);
    if (!request) return;

    this.request = null;
    clearTimeout(this.patience);
    const took = Math.min(500, performance.now() - this.askedAt); // a compile is no guide
    if (request.frames) this.tripMs += (took - this.tripMs) / 4;
    // A problem stays on show until the user does something else.
    if (reply.problem || edited) this.problem = reply.problem;
    if (reply.problem && !edited) this.view.play(false);
    const waiting = reply.waiting.length ? `Press Reset to apply: ${reply.waiting.join(", ")}.` : "";
    const losses = Object.entries(reply.extinct).map(([name, step]) => `The ${name} died out at step ${step}.`);
    this.view.say(this.problem || [...losses, waiting].join(" ").trim());
    if (reply.csv) this.view.saveCsv(reply.csv);
    const unanswered = this.actions.length || this.wantsCsv || (this.view.code.open && !reply.snippet);
    if (unanswered && !this.playing) this.ask();
  }
}
