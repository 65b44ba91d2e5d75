// Ties a run's animation, timeline and plots to one clock. A run is set up when it is first opened.

const ARRAYS = { float32: Float32Array, int16: Int16Array, uint16: Uint16Array };
const SPEEDS = [0.1, 0.25, 1, 4];
const FRAME_BUDGET = 30; // ms; a slower computer draws a moving picture more coarsely
const SETTLING = 150; // ms without a change, after which the picture is drawn finely

function parse(script) {
  return JSON.parse(script.textContent, (_, value) => {
    if (value?.base64 === undefined) return value;
    const bytes = Uint8Array.from(atob(value.base64), (letter) => letter.charCodeAt(0));
    return new ARRAYS[value.dtype](bytes.buffer);
  });
}

class Player {
  constructor(section, run, model) {
    Object.assign(this, { section, run, playing: false, density: 1 });
    const linked = parseFloat(new URLSearchParams(location.hash.slice(1)).get("t"));
    const firstFailure = run.failures.length ? Math.min(...run.failures) : 0;
    this.time = clamp(Number.isFinite(linked) ? linked : firstFailure, 0, run.duration);
    const canvas = element("canvas", {
      className: "viewport", role: "img", ariaLabel: "The robot",
    });
    this.viewport = new Viewport(canvas, run.animation, model);
    this.plots = run.plots.map((plot) => new Plot(plot, run, (t) => this.jump(t)));
    const hint = element("p", { className: "hint" }, "Drag to orbit · Ctrl and scroll to zoom · double-click to reset");
    const scene = element("div", { className: "scene" }, canvas, this.controls(), this.viewport.footing?.legend() ?? "", hint);
    const plots = element("div", { className: "plots" }, ...this.plots.map((plot) => plot.element));
    section.append(element("div", { className: "player" }, scene, plots));

    this.listenToViewport(canvas);
    for (const button of section.querySelectorAll("[data-time]")) {
      button.addEventListener("click", () => this.jump(Number(button.dataset.time)));
    }
    new ResizeObserver(() => this.layOut()).observe(plots);
    this.layOut();
  }

  controls() {
    const { duration, failures, timeline } = this.run;
    this.toggle = element("button", { className: "play" }, "Play");
    this.toggle.addEventListener("click", () => this.setPlaying(!this.playing));
    this.slider = element("input", { type: "range", min: 0, max: duration, step: "any", ariaLabel: "Time" });
    this.slider.addEventListener("input", () => this.jump(this.slider.valueAsNumber));
    this.clock = element("output", { className: "clock" });
    const speeds = SPEEDS.map((speed) => new Option(`${speed}×`, speed, speed === 1, speed === 1));
    this.speed = element("select", { ariaLabel: "Speed" }, ...speeds);

    const percent = (t) => `${(100 * t) / (duration || 1)}%`;
    const marks = failures.map((t) => {
      const mark = element("i", { title: `A failure at ${formatted(t, 4)} s` });
      mark.style.left = percent(t);
      return mark;
    });
    this.steps = timeline.map(({ name, start, end, ending, lane = 0 }) => {
      end ??= duration;
      const title = `${name}: ${formatted(start, 4)} s to ${formatted(end, 4)} s${ending ? `, ${ending}` : ""}`;
      const button = element("button", { title }, name);
      button.dataset.ending = ending ?? "";
      Object.assign(button.style, { left: percent(start), width: percent(end - start) });
      button.style.setProperty("--lane", lane);
      button.addEventListener("click", () => this.jump(start));
      return { button, start, end };
    });
    const track = element("div", { className: "track" }, element("div", { className: "marks" }, ...marks), this.slider);
    const bar = element("div", { className: "timeline", hidden: !timeline.length }, ...this.steps.map((step) => step.button));
    bar.style.setProperty("--lanes", 1 + Math.max(0, ...timeline.map(({ lane = 0 }) => lane)));
    return element("div", { className: "controls" }, this.toggle, track, this.clock, this.speed, bar);
  }

  listenToViewport(canvas) {
    let last = null;
    canvas.addEventListener("pointerdown", (event) => {
      last = event;
      if (event.isTrusted) canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!event.buttons || !last) return void (last = null);
      const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
      this.viewport.orbit(dx / 150, dy / 150);
      last = event;
      this.show();
    });
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // the page still scrolls
      event.preventDefault();
      this.viewport.zoom(Math.exp(-clamp(event.deltaY, -30, 30) / 200));
      this.show();
    }, { passive: false });
    canvas.addEventListener("dblclick", () => {
      this.viewport.goHome();
      this.show();
    });
  }

  layOut() {
    for (const plot of this.plots) plot.draw();
    this.show();
  }

  jump(t) {
    this.setPlaying(false);
    this.time = clamp(t, 0, this.run.duration);
    this.show();
  }

  setPlaying(playing) {
    this.playing = playing;
    this.toggle.textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(this.nextFrame);
    if (!playing) return;
    if (this.time >= this.run.duration) this.time = 0;
    let before = performance.now();
    const advance = () => {
      const now = performance.now();
      this.time = Math.min(this.time + ((now - before) / 1000) * this.speed.value, this.run.duration);
      before = now;
      this.show();
      if (this.time >= this.run.duration || !this.section.open) this.setPlaying(false);
      else this.nextFrame = requestAnimationFrame(advance);
    };
    this.nextFrame = requestAnimationFrame(advance);
  }

  show() {
    const t = this.time;
    this.slider.value = t;
    this.clock.textContent = `${t.toFixed(2)} s`;
    for (const plot of this.plots) plot.show(t);
    for (const { button, start, end } of this.steps) button.ariaCurrent = start <= t && t < end;
    const started = performance.now();
    this.viewport.draw(t, this.density);
    const isSlow = performance.now() - started > FRAME_BUDGET;
    this.density = clamp(this.density * (isSlow ? 0.95 : 1.05), 0.6, 1);
    clearTimeout(this.refining);
    this.refining = setTimeout(() => this.viewport.draw(t, 2), SETTLING);
  }
}

const models = parse(document.getElementById("models"));
for (const section of document.querySelectorAll(".run")) {
  const setUp = () => {
    const script = section.querySelector("script");
    if (!section.open || !script) return;
    const run = parse(script);
    script.remove();
    new Player(section, run, models[run.animation.model]);
  };
  section.addEventListener("toggle", setUp);
  setUp();
}
