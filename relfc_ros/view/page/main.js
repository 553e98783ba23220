// Joins the parts of the page: each frame from the server goes to the controls, the lists and the plots.
import { drawCharts } from "./charts.js";
import { Connection } from "./connection.js";
import { Controls } from "./controls.js";
import { byId } from "./dom.js";
import { showHealth, showStatus, showTrip, swarmStatus } from "./health.js";
import { Scene } from "./scene.js";

const scene = new Scene(byId("scene"), (place) => controls.goTo(place));
const connection = new Connection(location.hash.slice(1), { onFrame, onTrouble, onEnd });
const controls = new Controls((action, value) => connection.send(action, value));
addEventListener("hashchange", () => location.reload());

async function onFrame(frame) {
  const classes = document.body.classList;
  classes.remove("offline");
  classes.toggle("replay", !frame.controls);
  classes.toggle("silent", frame.robots.every((robot) => robot.level === "stale"));
  document.title = `${frame.title} · relfc`;
  byId("title").textContent = `${frame.title}${frame.controls ? "" : ", replayed"}`;
  showStatus(...swarmStatus(frame));
  controls.show(frame);
  showHealth(frame);
  showTrip(frame);
  if (window.Plotly) {  // it loads last, so that the stop never waits for it
    await scene.draw(frame);
    await drawCharts(frame);
  }
}

function onEnd() {
  const isReplay = document.body.classList.contains("replay");
  const text = isReplay ? "The replay has ended." : "The view has ended. Any robots that still run obey relfc stop.";
  onTrouble(text, false, "idle");
}

function onTrouble(text, isOpen, level = "fault") {
  document.body.classList.add("offline");
  showStatus(level, text);
  controls.disable(isOpen);
}
