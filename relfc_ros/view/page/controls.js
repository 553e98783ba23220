// The stop, arming, and steering that lasts only while a key or a button is held.
import { byId, element, fill } from "./dom.js";

const RENEWAL = 100; // ms between requests to drive. The server drops one that is not renewed.
const SIZE_STEP = 0.1, SIZES = [0.1, 100];
const ECHO = 1500; // ms for the robots to report a new size

export class Controls {
  #send;
  #held = new Map(); // by key code or pointer id, the pad's button
  #scale = 1; #scaleSet = -Infinity; #topSpeed = 0; #followed = "";

  constructor(send) {
    this.#send = send;
    for (const action of ["stop", "arm", "disarm", "clear"]) byId(action).onclick = () => this.#order(action);
    byId("stop").onpointerdown = () => this.#order("stop"); // a finger that slips still stops
    for (const action of ["leave", "join"]) byId(action).onclick = () => this.#order(action, byId("member").value);
    byId("follow").onclick = () => this.#order("follow", byId("member").value === this.#followed ? "none" : byId("member").value);
    byId("member").onchange = () => byId("member").blur(); // so that the keys steer again
    byId("smaller").onclick = () => this.#resize(-SIZE_STEP);
    byId("larger").onclick = () => this.#resize(SIZE_STEP);
    for (const button of byId("pad").children) {
      button.onpointerdown = (event) => event.button === 0 && this.#press(event.pointerId, button);
      button.oncontextmenu = (event) => event.preventDefault();
      button.onpointerleave = (event) => this.#release(event.pointerId);
    }
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, (event) => this.#release(event.pointerId), true);
    addEventListener("keydown", (event) => this.#keyDown(event), true);
    addEventListener("keyup", (event) => {
      if (event.code === "Space") event.preventDefault(); // or it would press the focused button, which may be Arm
      this.#release(event.code);
    }, true);
    for (const type of ["blur", "pagehide", "contextmenu", "visibilitychange"]) addEventListener(type, () => this.#releaseAll());
    setInterval(() => this.#held.size && this.#drive(), RENEWAL);
  }

  show({ controls, robots, dimension, shapes, shape, scale }) {
    if (!controls) return;
    const isStopping = controls.order === "stop" && controls.is_repeating; // nothing may cut that short
    byId("stop").disabled = false;
    byId("disarm").disabled = isStopping;
    byId("arm").disabled = isStopping || controls.is_stopped;
    byId("clear").disabled = isStopping || !controls.is_stopped;
    byId("steering").disabled = !controls.is_armed;
    if (!controls.is_armed) this.#releaseAll();
    this.#showMembers(controls, robots, isStopping);
    for (const button of document.querySelectorAll(".vertical")) button.hidden = dimension < 3;
    this.#topSpeed = controls.top_speed;
    byId("speed-value").value = `${(this.#topSpeed * byId("speed").value).toFixed(2)} m/s`;
    if (scale !== null && performance.now() - this.#scaleSet > ECHO) this.#showScale(scale);
    byId("shapes").hidden = shapes.length < 2;
    fill(byId("shapes"), shapes, (name) => Object.assign(element("button", name), { onclick: () => this.#send("shape", name) }));
    for (const button of byId("shapes").children) button.ariaPressed = button.textContent === shape;
  }

  goTo(place) {
    if (!byId("steering").disabled && !this.#held.size) this.#send("goal", place);
  }

  /** The page is out of date. A stop is still worth trying while the connection is open. */
  disable(isOpen) {
    this.#releaseAll();
    for (const id of ["arm", "disarm", "clear", "steering", "members"]) byId(id).disabled = true;
    byId("stop").disabled = !isOpen;
  }

  #showMembers({ left, followed, is_armed }, robots, isStopping) {
    fill(byId("member"), robots.map((robot) => robot.name), (name) => element("option", name));
    const { name, state } = robots[byId("member").selectedIndex], isOut = left.includes(name);
    this.#followed = followed;
    byId("members").disabled = isStopping;
    byId("leave").disabled = byId("follow").disabled = isOut;
    byId("join").disabled = !(isOut || (is_armed && state === "DISARMED"));
    byId("follow").ariaPressed = name === followed;
  }

  #order(action, value) {
    this.#send(action, value);
    this.#releaseAll();
  }

  #keyDown(event) {
    if (event.code === "Space" || event.code === "Escape") {
      event.preventDefault();
      return this.#order("stop");
    }
    if (event.ctrlKey || event.metaKey || event.altKey) return this.#releaseAll(); // a shortcut may swallow the key's release
    const button = [...byId("pad").children].find((each) => !each.hidden && each.dataset.keys.split(" ").includes(event.code));
    if (!button || byId("steering").disabled || event.target === byId("member")) return;
    event.preventDefault();
    if (!event.repeat) this.#press(event.code, button); // after any break, a key must be pressed anew
  }

  #press(source, button) {
    if (byId("steering").disabled) return;
    this.#held.set(source, button);
    this.#drive();
  }

  #release(source) {
    if (this.#held.delete(source)) this.#drive();
  }

  #releaseAll() {
    for (const source of [...this.#held.keys()]) this.#release(source);
  }

  #drive() {
    const buttons = new Set(this.#held.values()), axes = [0, 0, 0, 0];
    for (const button of buttons) axes[button.dataset.axis] += Number(button.dataset.sign);
    for (const button of byId("pad").children) button.ariaPressed = buttons.has(button);
    const length = Math.max(Math.hypot(...axes.slice(0, 3)), 1), share = Number(byId("speed").value);
    this.#send("drive", axes.map((sign, axis) => (share * sign) / (axis < 3 ? length : 1)));
  }

  #resize(step) {
    this.#showScale(Math.min(Math.max(Math.round((this.#scale + step) * 100) / 100, SIZES[0]), SIZES[1]));
    this.#scaleSet = performance.now();
    this.#send("scale", this.#scale);
  }

  #showScale(scale) {
    this.#scale = scale;
    byId("scale").value = `×${scale.toFixed(1)}`;
  }
}
