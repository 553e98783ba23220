// Joins the parts of the page: each frame from the server goes to the controls, the lists and the plots.
import { drawCharts } from "./charts.js";
import { Connection } from "./connection.js";
import { Controls } from "./controls.js";
import { byId } from "./dom.js";
import { showHealth, showStatus, swarmStatus } from "./health.js";
import { Scene } from "./scene.js";

const scene = new Scene(byId("scene"));
const connection = new Connection(location.hash.slice(1), { onFrame, onTrouble });
const controls = new Controls((action, value) => connection.send(action, value));
addEventListener("hashchange", () => location.reload());

async function onFrame(frame) {
  const classes = document.body.classList;
  classes.remove("offline");
  classes.toggle("replay", !frame.controls);
  classes.toggle("silent", frame.robots.every((robot) => robot.level === "stale"));
  const name = frame.title.split("/").pop();
  document.title = `${name} · relfc`;
  byId("title").textContent = `${name}${frame.controls ? "" : ", replayed"}`;
  showStatus(...swarmStatus(frame));
  controls.show(frame);
  showHealth(frame);
  if (window.Plotly) {  // it loads last, so that the stop never waits for it
    await scene.draw(frame);
    await drawCharts(frame);
  }
}

function onTrouble(text, isOpen) {
  document.body.classList.add("offline");
  showStatus("fault", text);
  controls.disable(isOpen);
}
