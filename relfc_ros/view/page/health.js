// The words on the page: the swarm's status, the doctor's findings, and each robot's state.
import { byId, element, fill } from "./dom.js";

const ORDERS = { // while it is under way, once it is done, and what to do about robots that do not confirm
  stop: ["Stopping", "Stopped", "They may still be moving: cut their power."],
  clear: ["Clearing the stop", "Cleared", "They may still be stopped."],
  arm: ["Arming", "Armed", "The others stay armed."],
  disarm: ["Disarming", "Disarmed", "They may still be moving."],
  leave: ["Leaving", "Told", "A robot that is not heard learns of it when it is."],
  join: ["Joining", "Told", "See the doctor, and press Join again."],
  follow: ["Following", "Told", "A robot that is not heard learns of it when it is."],
};

/** The level and the text of the line under the title. */
export function swarmStatus({ controls, robots, time }) {
  if (!controls) return ["idle", `${time.toFixed(1)} s played. A replay takes no commands.`];
  const { order, is_repeating, confirmed, missing } = controls;
  if (order) {
    const [doing, done, remedy] = ORDERS[order];
    const who = `Confirmed by ${confirmed.join(", ") || "nobody"}.`;
    if (!missing.length) return [order === "stop" ? "stopped" : "good", `${done}: all ${confirmed.length} robots. ${who}`];
    if (is_repeating) return ["warning", `${doing}… Waiting for ${missing.join(", ")}. ${who}`];
    return ["fault", `NOT confirmed as ${done.toLowerCase()}: ${missing.join(", ")}. ${remedy} ${who}`];
  }
  const silent = robots.filter((robot) => robot.level === "stale").length;
  if (silent === robots.length) return ["warning", "No robot is heard."];
  const unwell = robots.filter((robot) => ["warning", "fault"].includes(robot.level)).length;
  const notes = [`${confirmed.length} of ${confirmed.length + missing.length} robots armed`];
  if (controls.followed) notes.push(`following ${controls.followed}`);
  if (controls.left.length) notes.push(`${controls.left.join(", ")} out`);
  if (silent) notes.push(`${silent} silent`);
  if (unwell) notes.push(`${unwell} to look at`);
  return [silent || unwell ? "warning" : confirmed.length ? "good" : "idle", `${notes.join(", ")}.`];
}

export function showStatus(level, text) {
  show(byId("status"), level, text);
}

function show(line, level, text) {
  if (line.textContent !== text) line.textContent = text; // a screen reader reads out every change
  line.className = level;
}

export function showTrip({ controls, trip }) {
  const hint = controls?.is_armed ? "Click on the picture to send the formation there." : "";
  const [level, text] = {
    under_way: ["idle", `To the goal: ${trip?.text}. A key or STOP ends the trip.`],
    arrived: ["good", `Arrived. ${hint}`],
    ended: ["warning", `The trip ended: ${trip?.text}. ${hint}`],
  }[trip?.outcome] ?? ["stale", hint];
  show(byId("trip"), level, text);
}

export function showHealth({ robots, findings }) {
  fill(byId("robots"), robots, ({ name, state, level, reason }) =>
    item(element("b", name), element("strong", state, level), element("span", reason)));
  const rows = (findings ?? []).map(({ robots, problem, remedy, is_fault }) =>
    [robots.length ? `${robots.join(", ")}: ${problem}` : problem, is_fault ? "fault" : "warning", remedy]);
  if (!rows.length) rows.push(findings ? ["No fault found.", "good", ""] : ["Looking…", "stale", ""]);
  fill(byId("findings"), rows, ([problem, level, remedy]) => item(element("div", problem, level), element("span", remedy)));
}

function item(...children) {
  const row = element("li");
  row.append(...children);
  return row;
}
