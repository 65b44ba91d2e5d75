// Uses a report as a reader would, and leaves what it saw in the page for test_report.py.
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const [viewport] = all(".viewport");
const [slider] = all("input[type=range]");
const torques = all(".plot").find((plot) => plot.textContent.startsWith("Joint torques"));
const seen = { pictures: {} };

function photograph(name, canvas = viewport) {
  const { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  let letters = "";
  for (let i = 0; i < data.length; i += 8192) letters += String.fromCharCode(...data.subarray(i, i + 8192));
  seen.pictures[name] = { width, height, base64: btoa(letters) };
}

function enter(input, value) {
  input.value = value;
  input.dispatchEvent(new Event("input"));
}

const readings = () =>
  Object.fromEntries(all(".legend button").map((b) => [b.children[1].textContent, b.children[2].textContent]));

async function probe() {
  seen.opensAt = slider.valueAsNumber;
  seen.titles = all("h3").map((heading) => heading.firstChild.textContent);
  enter(slider, 0);
  photograph("start");
  const cursor = () => parseFloat(all(".cursor")[0].style.left);
  const cursorAtStart = cursor();
  enter(slider, 0.3);
  photograph("later");
  seen.cursorMoved = cursor() - cursorAtStart;
  seen.readings = readings();
  seen.steps = all(".timeline button").map((b) => [b.textContent, b.style.left, b.style.width, b.ariaCurrent]);

  enter(slider, 0);
  viewport.dispatchEvent(new PointerEvent("pointerdown", { clientX: 0, buttons: 1 }));
  viewport.dispatchEvent(new PointerEvent("pointermove", { clientX: 470, buttons: 1 }));
  photograph("behind");

  const plotted = () => all("canvas", torques)[0].toDataURL();
  const before = plotted();
  enter(all("input", torques)[0], "TOE");
  seen.filtered = all("[aria-pressed=true] span", torques).map((name) => name.textContent);
  seen.replotted = plotted() !== before;

  // Headless Chromium makes frames at no steady rate under its virtual clock.
  window.requestAnimationFrame = (next) => setTimeout(next, 100);
  all(".play")[0].click();
  await new Promise((resolve) => setTimeout(resolve, 1000));
  seen.afterPlaying = [slider.valueAsNumber, all(".play")[0].textContent];

  for (const run of all(".run")) run.open = true;
  await new Promise((resolve) => setTimeout(resolve, 50));
  seen.players = all(".run").map((run) => all(".player", run).length);
  seen.text = document.querySelector("main").textContent;
  seen.injected = all("img, b").length;
}

seen.errors = [];
addEventListener("error", (event) => seen.errors.push(event.message));
probe()
  .catch((error) => seen.errors.push(error.stack))
  .then(() => document.body.replaceChildren(`SEEN ${btoa(encodeURIComponent(JSON.stringify(seen)))}`));
