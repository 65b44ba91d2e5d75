// A plot against time, with a legend that picks its series and reads them at the cursor.

const COLORS = [
  "#2563eb", "#e8710a", "#0d9488", "#c026d3", "#65a30d", "#7c3aed", "#b45309",
  "#0ea5e9", "#db2777", "#475569", "#ca8a04",
];
const MARGIN = { left: 52, right: 12, top: 8, bottom: 20 };

/** Text only ever enters the page through this function or `textContent`, never as HTML. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function formatted(x, digits = 3) {
  if (!Number.isFinite(x)) return "–";
  const isPlain = x === 0 || (Math.abs(x) >= 1e-3 && Math.abs(x) < 1e6);
  const rounded = Number(x.toPrecision(isPlain ? digits : digits - 1));
  return isPlain ? String(rounded) : rounded.toExponential();
}

/** About `count` round numbers between low and high. */
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((n) => n * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-6) - first + 1 }, (_, i) => (first + i) * step);
}

class Plot {
  constructor({ title, unit, series }, run, seek) {
    this.run = run;
    this.lines = series.map((one, i) => this.lineOf(one, COLORS[i % COLORS.length]));
    this.canvas = element("canvas", { role: "img", ariaLabel: title });
    this.cursor = element("div", { className: "cursor" });
    const filter = element("input", { type: "search", placeholder: "Filter", ariaLabel: `Filter ${title}` });
    filter.addEventListener("input", () => this.filter(filter.value));
    const heading = element("h3", {}, title, element("span", { className: "unit" }, unit ?? ""));
    const area = element("div", { className: "area" }, this.canvas, this.cursor);
    const legend = element("div", { className: "legend" }, ...this.lines.map((line) => line.button));
    const caption = element("figcaption", {}, heading, filter);
    this.element = element("figure", { className: "plot" }, caption, area, legend);

    const point = (event) => {
      const x = event.clientX - area.getBoundingClientRect().left - MARGIN.left;
      if (event.buttons) seek((x / this.width) * run.duration);
    };
    area.addEventListener("pointerdown", point);
    area.addEventListener("pointermove", point);
  }

  lineOf(series, color) {
    const swatch = element("i", { className: series.dashed ? "dashed" : "" });
    swatch.style.borderColor = color;
    const reading = element("output");
    const title = `${series.name}\nClick to show or hide; double-click to show alone`;
    const button = element("button", { title, ariaPressed: true }, swatch, element("span", {}, series.name), reading);
    const line = { ...series, time: this.run.clocks[series.time], color, button, reading, shown: true };
    button.addEventListener("click", () => this.pick((other) => other.shown !== (other === line)));
    button.addEventListener("dblclick", () => this.pick((other) => other === line));
    return line;
  }

  /** Keeps the series whose names contain any of the words. */
  filter(text) {
    const words = text.toLowerCase().split(/[\s,]+/).filter(Boolean);
    const matches = (line) => !words.length || words.some((word) => line.name.toLowerCase().includes(word));
    for (const line of this.lines) line.button.hidden = !matches(line);
    this.pick(matches);
  }

  pick(isShown) {
    for (const line of this.lines) line.button.ariaPressed = line.shown = isShown(line);
    this.draw();
  }

  get width() {
    return this.canvas.clientWidth - MARGIN.left - MARGIN.right;
  }

  x(t) {
    return MARGIN.left + (this.width * t) / (this.run.duration || 1);
  }

  range(lines) {
    let [low, high] = [Infinity, -Infinity];
    for (const value of lines.flatMap((line) => [...line.values]).filter(Number.isFinite)) {
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
    if (low > high) return [-1, 1];
    const room = 0.05 * (high - low || Math.abs(high) || 20);
    return [low - room, high + room];
  }

  draw() {
    const { canvas } = this;
    if (this.width <= 0) return;
    const density = Math.max(devicePixelRatio, 2);
    canvas.width = canvas.clientWidth * density;
    canvas.height = canvas.clientHeight * density;
    const pen = canvas.getContext("2d");
    pen.scale(density, density);
    const lines = this.lines.filter((line) => line.shown);
    const [low, high] = this.range(lines);
    const bottom = canvas.clientHeight - MARGIN.bottom;
    const y = (value) => bottom - ((bottom - MARGIN.top) * (value - low)) / (high - low);
    const rule = (color, x0, y0, x1, y1) => {
      pen.strokeStyle = color;
      pen.stroke(new Path2D(`M${x0} ${y0}L${x1} ${y1}`));
    };

    Object.assign(pen, { font: "11px system-ui, sans-serif", fillStyle: "#64748b", textAlign: "right" });
    for (const value of ticks(low, high, 5)) {
      rule(value ? "#edf0f4" : "#cbd5e1", MARGIN.left, y(value), MARGIN.left + this.width, y(value));
      pen.fillText(formatted(value, 6), MARGIN.left - 7, y(value) + 4);
    }
    pen.textAlign = "center";
    for (const t of ticks(0, this.run.duration || 1, Math.max(this.width / 70, 2))) {
      rule("#edf0f4", this.x(t), MARGIN.top, this.x(t), bottom);
      pen.fillText(`${formatted(t, 6)} s`, Math.min(this.x(t), canvas.clientWidth - 18), bottom + 15);
    }
    pen.setLineDash([3, 3]);
    for (const t of this.run.failures) rule("#dc2626", this.x(t), MARGIN.top, this.x(t), bottom);

    Object.assign(pen, { lineWidth: 1.3, lineJoin: "round", lineCap: "round" });
    for (const line of lines) {
      pen.strokeStyle = line.color;
      pen.setLineDash(line.dashed ? [5, 4] : []);
      pen.beginPath();
      line.values.forEach((value, i) => {
        if (!Number.isFinite(value)) return;
        if (!Number.isFinite(line.values[i - 1])) pen.moveTo(this.x(line.time[i]), y(value));
        pen.lineTo(this.x(line.time[i]) + 0.01, y(value)); // a lone point still shows
      });
      pen.stroke();
    }
  }

  show(t) {
    this.cursor.style.left = `${this.x(t)}px`;
    for (const { reading, time, values } of this.lines) {
      reading.textContent = formatted(values[indexAt(time, Math.fround(t))]);
    }
  }
}
