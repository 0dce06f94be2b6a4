// The rotatable maps. report/turntable.py packs their data.
const shared = JSON.parse(document.getElementById("shared").textContent);
const views = new Map(shared.views), shells = new Map();

async function unpack(key, Type) {
  const bytes = Uint8Array.from(atob(shared.arrays[key]), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Type(await new Response(stream).arrayBuffer());
}

async function unpackShell(packed) {
  if (!shells.has(packed.points)) {
    const points = await unpack(packed.points, Int16Array), triangles = await unpack(packed.triangles, Int32Array);
    for (let i = 1; i < triangles.length; i++) triangles[i] += triangles[i - 1];
    let radius = 0;
    for (let i = 0; i < points.length; i += 3) radius = Math.max(radius, Math.hypot(...points.subarray(i, i + 3)));
    shells.set(packed.points, { ...packed, points, triangles, radius, normals: await unpack(packed.normals, Int8Array) });
  }
  return shells.get(packed.points);
}

function element(parent, tag, properties = {}, style = {}) {
  const child = Object.assign(parent.appendChild(document.createElement(tag)), properties);
  Object.assign(child.style, style);
  return child;
}

// Turns the pair of axes a and b within their plane.
function turn(axes, a, b, angle) {
  const cos = Math.cos(angle), sin = Math.sin(angle), first = axes[a], second = axes[b];
  axes[a] = first.map((x, i) => cos * x + sin * second[i]);
  axes[b] = second.map((x, i) => cos * x - sin * first[i]);
}

class Turntable {
  constructor(root) {
    this.find = (selector) => root.querySelector(selector);
    this.maps = JSON.parse(this.find("script").textContent);
    this.canvas = this.find("canvas");
    this.slider = this.find(".player input");
    this.addControls();
    this.addDragging();
    this.show(0).then(() => new ResizeObserver(() => this.redraw()).observe(this.canvas));
  }

  addControls() {
    const select = this.find("select"), groups = new Map([["", select]]);
    this.maps.forEach((map, place) => {
      if (!groups.has(map.group)) groups.set(map.group, element(select, "optgroup", { label: map.group }));
      const textContent = map.group ? `${map.group}: ${map.title}` : map.title;
      element(groups.get(map.group), "option", { value: place, textContent });
    });
    select.onchange = () => this.show(select.value);
    for (const name of views.keys()) {
      element(this.find(".buttons"), "button", { type: "button", textContent: name, onclick: () => this.look(name) });
    }
    this.slider.oninput = () => this.redraw();
    this.find(".player button").onclick = () => this.play(!this.timer);
  }

  addDragging() {
    const move = (across, down) => {
      turn(this.axes, 0, 2, across);
      turn(this.axes, 2, 1, down);
      this.redraw();
    };
    let last = null;
    this.canvas.onpointerdown = (event) => {
      last = event;
      this.canvas.setPointerCapture(event.pointerId);
    };
    this.canvas.onpointerup = this.canvas.onpointercancel = () => (last = null);
    this.canvas.onpointermove = (event) => {
      if (!last || !this.axes) return;
      const perPixel = 4 / this.canvas.clientWidth;
      move((event.clientX - last.clientX) * perPixel, (event.clientY - last.clientY) * perPixel);
      last = event;
    };
    this.canvas.onkeydown = (event) => {
      const step = { ArrowLeft: [-0.2, 0], ArrowRight: [0.2, 0], ArrowUp: [0, -0.2], ArrowDown: [0, 0.2] }[event.key];
      if (!step || !this.axes) return;
      event.preventDefault();
      move(...step);
    };
  }

  async show(place) {
    delete this.canvas.dataset.drawn;
    const map = (this.wanted = this.maps[place]), shell = await unpackShell(map.shell);
    const [levels, table] = await Promise.all([unpack(map.levels, Uint8Array), unpack(map.table, Uint8Array)]);
    const electrodes = await unpack(map.electrodes, Int16Array);
    if (map !== this.wanted) return;
    const sameShell = shell === this.shell;
    Object.assign(this, { map, shell, levels, table, electrodes });
    this.find(".player").hidden = !map.times;
    Object.assign(this.slider, { max: map.times ? map.times.length - 1 : 0, value: map.first ?? 0 });
    this.play(false);
    this.showLegend(map.legend);
    if (sameShell) this.redraw();
    else this.look(map.view);
  }

  showLegend({ label, colours, ticks, classes }) {
    const legend = this.find(".legend");
    legend.replaceChildren();
    element(legend, "div", { textContent: label });
    if (!classes) element(legend, "div", { className: "ramp" }, { background: `linear-gradient(to right,${colours})` });
    const line = element(legend, "div", { className: classes ? "key-line" : "ticks" });
    ticks.forEach(([at, text], place) => {
      const item = element(line, "span", {}, classes ? {} : { left: `${at}%` });
      if (classes) element(item, "i", { className: "swatch" }, { background: colours[place] });
      item.append(text);
    });
  }

  look(name) {
    this.axes = [...views.get(name)];
    this.redraw();
  }

  play(wanted) {
    clearInterval(this.timer);
    const step = () => {
      this.slider.value = (Number(this.slider.value) + 1) % this.map.times.length;
      this.redraw();
    };
    this.timer = wanted ? setInterval(step, 80) : null;
    this.find(".player button").textContent = wanted ? "Pause" : "Play";
  }

  // Quickly while it moves, and finely once it rests.
  redraw() {
    delete this.canvas.dataset.drawn;
    cancelAnimationFrame(this.quick);
    clearTimeout(this.fine);
    this.quick = requestAnimationFrame(() => this.draw(1));
    this.fine = setTimeout(() => (cancelAnimationFrame(this.quick), this.draw(2)), 200);
  }

  draw(density) {
    const side = Math.round(this.canvas.clientWidth * density), { shell, map, axes } = this;
    if (!side || !shell) return;
    this.canvas.width = this.canvas.height = side;
    const pen = this.canvas.getContext("2d"), image = pen.createImageData(side, side);
    const scale = (0.49 * side) / shell.radius, count = shell.points.length / 3, frame = Number(this.slider.value);
    const colours = litColours(shell, this.levels.subarray(frame * count), this.table, axes[2], shared.light);
    const depths = rasterise(image, project(shell.points, axes, scale, side), shell.triangles, colours);
    pen.putImageData(image, 0, 0);
    const locate = (position, slack) => {
      const [x, y, depth] = project(position, axes, scale, side);
      return [x, y, depths[Math.round(y) * side + Math.round(x)] > depth + slack * side];
    };
    pen.fillStyle = "#202020";
    for (let i = 0; i < this.electrodes.length; i += 3) {
      const [x, y, hidden] = locate(this.electrodes.subarray(i, i + 3), 0.015);
      pen.beginPath();
      pen.arc(x, y, map.radius * scale, 0, 2 * Math.PI);
      if (!hidden) pen.fill();
    }
    Object.assign(pen, { font: `${12 * density}px sans-serif`, textAlign: "center", textBaseline: "middle" });
    const names = shell.labels.map(([text, position]) => [text, ...locate(position, 0.09)]);
    if (!shell.flat) names.unshift(...this.sides(side));
    const markers = map.markers.map(([position, shape, slack]) => [shape, ...locate(position, (slack * scale) / side)]);
    this.drawNames(pen, names, markers.map(([, x, y]) => [x, y, 24 * density]), density);
    for (const marker of markers) this.drawMarker(pen, ...marker, density);
    if (map.times) this.find("output").textContent = `${map.times[frame]} ms`;
    this.canvas.dataset.drawn = density;
  }

  sides(side) {
    const [x, y] = this.axes[0];
    const letters = Math.abs(x) >= 0.5 ? (x > 0 ? "RL" : "LR") : Math.abs(y) >= 0.5 ? (y > 0 ? "AP" : "PA") : "";
    return [...letters].map((letter, place) => [this.shell.sides[letter], side * (place ? 0.96 : 0.04), side * 0.97]);
  }

  drawNames(pen, names, taken, density) {
    const height = 16 * density;
    for (const [text, x, y, hidden] of names) {
      const width = pen.measureText(text).width + 4 * density;
      if (hidden || taken.some(([u, v, w]) => Math.abs(u - x) < (w + width) / 2 && Math.abs(v - y) < height)) continue;
      taken.push([x, y, width]);
      pen.fillStyle = "#fffc";
      pen.fillRect(x - width / 2, y - height / 2, width, height);
      pen.fillStyle = "#000";
      pen.fillText(text, x, y + density);
    }
  }

  drawMarker(pen, shape, x, y, hidden, density) {
    const radius = 11 * density, star = shape === "*";
    Object.assign(pen, { globalAlpha: hidden ? 0.45 : 1, fillStyle: "#fff" });
    Object.assign(pen, { strokeStyle: star ? "#000" : "#ff3d7f", lineWidth: (star ? 1.2 : 3) * density });
    pen.beginPath();
    for (let k = 0; star && k < 10; k++) {
      const reach = k % 2 ? 0.4 * radius : radius;
      pen.lineTo(x + reach * Math.sin((k * Math.PI) / 5), y - reach * Math.cos((k * Math.PI) / 5));
    }
    if (star) pen.fill();
    else pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.closePath();
    pen.stroke();
  }
}

// A case's maps are unpacked when it is first open.
for (const root of document.querySelectorAll(".turntable")) {
  const section = root.closest("details"), start = () => new Turntable(root);
  if (section.open) start();
  else section.addEventListener("toggle", start, { once: true });
}
