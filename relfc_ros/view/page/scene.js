// Draws the layers of view/drawing.py, from above or in 3-D. From above, x points up, as the forward key does.
import { byId, element, fill, plain } from "./dom.js";
import { AXIS, CONFIG, LAYOUT, sizeOf } from "./plots.js";

// From the back to the front. A style with `size` is for dots, and one with `width` for lines.
const STYLES = {
  map: { color: "#7d7fb3", size: 5, symbol: "square" },
  links: { color: "#4b505c", width: 1 },
  trails: { color: "#3d709e", width: 2 },
  obstacles: { color: "#d9bf99", width: 3 },
  laser: { color: "#ff734d", size: 3 },
  "unnamed blobs": { color: "#cc99ff", size: 11, symbol: "circle-open" },
  "named blobs": { color: "#4de6d9", width: 1 },
  "commanded shape": { color: "#8d95a5", size: 28, symbol: "circle-open" },
  path: { color: "#b3ff4d", width: 2 },
  goal: { color: "#b3ff4d", size: 16, symbol: "star" },
  forward: { color: "#ffe633", width: 3 },
  stale: { color: "#666c78", size: 18 },
  "out of formation": { color: "#8fb8ff", size: 16, symbol: "diamond-open" },
  robots: { color: "rgba(89,179,255,0.8)", size: 18 },
  leaders: { color: "rgba(255,153,26,0.85)", size: 17, symbol: "square" },
  headings: { color: "#ffffff", width: 2.5 },
  "95% ellipses": { color: "#66ff80", width: 1 },
  estimates: { color: "#ff59a6", size: 3 },
};
const MARGIN = { l: 44, r: 8, t: 0, b: 22 }; // px, from above
const CAMERAS = {
  2: { eye: { x: -1.0, y: -0.35, z: 0.7 }, center: { x: 0, y: 0, z: -0.18 } },
  3: { eye: { x: -1.65, y: -0.7, z: 0.65 }, center: { x: 0, y: 0, z: -0.2 } },
};
const HEADING_MARK = [7, 20]; // px from a robot's centre
const ROOM = 1.35; // the view's size over the swarm's
const EASING = 0.5; // the share of the way to its goal that the view goes in a frame
const CLICK = { px: 5, ms: 600 }; // a press that moves or lasts more is a drag
const FOCUSING = 400; // ms after the window gains the focus, in which a click was only meant for that
const REST = 400; // ms without redrawing after a turn of the mouse wheel

export class Scene {
  #plot; #frame; #is3d;
  #isFollowing = true;
  #hidden = new Set(); // layers that the user has switched off
  #centre = [0, 0, 0];
  #half = 0; // m from the centre to the top edge, or to a face of the cube
  #busyUntil = 0; // a redraw would undo a drag that is under way

  /** `onClick` is given x and y of a click on the picture from above. */
  constructor(plot, onClick) {
    this.#plot = plot;
    this.#listenForClicks(onClick);
    byId("dimension").onclick = () => this.#change(() => { this.#is3d = !this.#is3d; this.#half = 0; }, true);
    byId("fit").onclick = () => this.#change(() => {}, !this.#isFollowing);
    byId("zoom-in").onclick = () => this.#change(() => (this.#half /= 1.6), false);
    byId("zoom-out").onclick = () => this.#change(() => (this.#half *= 1.6), false);
    plot.addEventListener("pointerdown", () => (this.#busyUntil = performance.now() + 10 * REST), true);
    plot.addEventListener("wheel", () => (this.#busyUntil = performance.now() + REST), { capture: true, passive: true });
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => (this.#busyUntil = Math.min(this.#busyUntil, performance.now() + REST)), true);
  }

  async draw(frame) {
    this.#frame = frame;
    this.#is3d ??= frame.dimension === 3;
    byId("dimension").textContent = this.#is3d ? "2-D" : "3-D";
    byId("source").textContent = !Object.keys(frame.drawing.names).length ? "No robot is placed"
      : `${frame.has_truth ? "Ground truth" : "The robots' estimates"}${this.#is3d ? "" : "; x up, y left"}`;
    const layers = { ...frame.drawing.dots, ...frame.drawing.lines };
    fill(byId("legend"), Object.keys(STYLES).filter((name) => layers[name].length).reverse(), (name) => this.#key(name));
    if (performance.now() < this.#busyUntil) return;
    if (this.#isFollowing) this.#follow(frame.drawing);
    const isNew = !this.#plot.on;
    await Plotly.react(this.#plot, this.#traces(frame.drawing), this.#layout(), { ...CONFIG, scrollZoom: true });
    if (isNew) this.#plot.on("plotly_relayout", (change) => this.#noteDrag(change));
  }

  #listenForClicks(onClick) {
    let press, focused = -Infinity;
    addEventListener("focus", () => (focused = performance.now()));
    this.#plot.addEventListener("pointerdown", (event) => {
      const isMeant = event.isPrimary && event.button === 0 && performance.now() - focused > FOCUSING;
      press = isMeant && !this.#is3d && event.target.matches(".nsewdrag") && { event, place: this.#placeOf(event) };
    }, true);
    addEventListener("pointermove", ({ x, y }) => {
      if (press && Math.hypot(x - press.event.x, y - press.event.y) > CLICK.px) press = null;
    }, true);
    addEventListener("pointercancel", () => (press = null), true);
    addEventListener("pointerup", ({ timeStamp }) => {
      if (press && timeStamp - press.event.timeStamp < CLICK.ms) onClick(press.place);
      press = null;
    }, true);
  }

  #placeOf({ target, x, y }) {
    const { left, bottom, width, height } = target.getBoundingClientRect(), { xaxis, yaxis } = this.#plot.layout;
    const between = ([from, to], share) => from + share * (to - from);
    return [between(yaxis.range, (bottom - y) / height), between(xaxis.range, (x - left) / width)];
  }

  /** One entry of the legend, which switches its layer off and on. */
  #key(name) {
    const { color, size, symbol } = STYLES[name], key = element("button", name);
    key.prepend(element("i", !size ? "━" : { "circle-open": "○", square: "■", star: "★" }[symbol] ?? "●"));
    key.firstChild.style.color = color;
    key.classList.toggle("off", this.#hidden.has(name));
    key.onclick = () => (key.classList.toggle("off") ? this.#hidden.add(name) : this.#hidden.delete(name));
    return key;
  }

  #change(action, isFollowing) {
    action();
    this.#setFollowing(isFollowing);
    if (this.#frame) this.draw(this.#frame);
  }

  #setFollowing(isFollowing) {
    byId("fit").ariaPressed = this.#isFollowing = isFollowing;
  }

  #noteDrag(change) {
    if (!("xaxis.range[0]" in change || "yaxis.range[0]" in change)) return;
    const [up, across] = [this.#plot.layout.yaxis.range, this.#plot.layout.xaxis.range];
    this.#centre = [(up[0] + up[1]) / 2, (across[0] + across[1]) / 2, this.#centre[2]];
    this.#half = Math.abs(up[1] - up[0]) / 2;
    this.#setFollowing(false);
  }

  /** The plot's width over its height. */
  get #aspect() {
    const { clientWidth, clientHeight } = this.#plot;
    return this.#is3d ? 1 : (clientWidth - MARGIN.l - MARGIN.r) / (clientHeight - MARGIN.t - MARGIN.b);
  }

  #follow({ names, stale_names, dots, lines }) {
    const points = [...Object.values(names), ...Object.values(stale_names), ...dots["commanded shape"], ...dots.goal, ...lines.obstacles.flat()];
    if (!points.length) return;
    const ends = [0, 1, 2].map((axis) => points.reduce(([low, high], point) =>
      [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]));
    const [x, y, z] = ends.map(([low, high]) => (high - low) / 2);
    const half = ROOM * Math.max(x, y / this.#aspect, this.#is3d ? z : 0, 1);
    const share = this.#half ? EASING : 1;
    // Within a margin the view stands, so that it is the robots that are seen to move.
    const towards = (now, goal, margin) => now + share * (goal - now - Math.max(-margin, Math.min(goal - now, margin)));
    const margin = 0.08 * this.#half;
    this.#centre = ends.map(([low, high], axis) => towards(this.#centre[axis], (low + high) / 2, margin));
    this.#half = towards(this.#half, half, margin / 2);
  }

  /** A robot's dot has one size on the screen at any zoom, so its heading mark must too. */
  #headingMark([inner, outer]) {
    const pixel = ((this.#is3d ? 4 : 2) * this.#half) / this.#plot.clientHeight;
    const step = outer.map((end, axis) => end - inner[axis]), length = Math.hypot(...step);
    return HEADING_MARK.map((pixels) => inner.map((start, axis) => start + step[axis] * ((pixels * pixel) / length - 1)));
  }

  #traces({ dots, lines, names, stale_names, blob_names }) {
    lines = { ...lines, headings: lines.headings.map((mark) => this.#headingMark(mark)) };
    const traces = Object.entries(STYLES).map(([name, { color, size, width, symbol }]) => {
      const points = size ? dots[name] : lines[name].flatMap((path) => [...path, [null, null, null]]);
      const look = size
        ? { mode: "markers", marker: { color, symbol, size: this.#is3d ? Math.max(size / 2, 2) : size } }
        : { mode: "lines", line: { color, width: this.#is3d ? 1.5 * width : width, simplify: false } };
      return { name, uid: name.replace(/\W/g, ""), visible: !this.#hidden.has(name), ...look, ...this.#at(points) };
    });
    traces.push({
      mode: "text", text: blob_names.map(([name]) => plain(name)), textposition: "top center", visible: !this.#hidden.has("named blobs"),
      textfont: { color: STYLES["named blobs"].color, size: 10 }, ...this.#at(blob_names.map(([, point]) => point)),
    });
    for (const [named, color, suffix] of [[names, "#e8eaee", ""], [stale_names, "#868c98", " (last seen)"]]) {
      traces.push({
        mode: "markers+text", text: Object.keys(named).map((name) => plain(name) + suffix), textposition: "top right",
        textfont: { color, size: 12 }, marker: { size: this.#is3d ? 8 : 20, color: "rgba(0,0,0,0)" },
        ...this.#at(Object.values(named)),
      });
    }
    return traces;
  }

  #at(points) {
    const [x, y, z] = [0, 1, 2].map((axis) => points.map((point) => point[axis]));
    return this.#is3d ? { type: "scatter3d", x, y, z, hoverinfo: "skip" } : { type: "scatter", x: y, y: x };
  }

  #layout() {
    const half = this.#half || 2;
    const decade = 10 ** Math.floor(Math.log10(half / 2)); // the grid is square, with a round size
    const dtick = decade * [5, 2, 1].find((factor) => factor * decade <= half / 2);
    const axis = (index, reach = half) => ({
      ...AXIS, dtick, ticksuffix: " m", title: { text: this.#is3d ? "xyz"[index] : "" },
      range: [this.#centre[index] - reach, this.#centre[index] + reach],
    });
    const shared = { ...LAYOUT, uirevision: "kept", ...sizeOf(this.#plot) };
    if (!this.#is3d) {
      const xaxis = { ...axis(1, -half * this.#aspect), tickangle: 0, ticklabelstep: 2, uirevision: performance.now() };
      const yaxis = { ...axis(0), scaleanchor: "x", uirevision: performance.now() };
      return { ...shared, dragmode: "pan", margin: { ...MARGIN }, xaxis, yaxis };
    }
    const flat = this.#frame.dimension < 3 ? 0.2 : 1;
    const scene = {
      xaxis: axis(0), yaxis: axis(1), zaxis: axis(2, flat * half),
      aspectmode: "manual", aspectratio: { x: 1, y: 1, z: flat }, hovermode: false, dragmode: "turntable",
      camera: this.#plot.layout?.scene?.camera ?? CAMERAS[this.#frame.dimension],
    };
    return { ...shared, margin: { l: 0, r: 0, t: 0, b: 0 }, scene };
  }
}
