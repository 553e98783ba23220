// Formation error and drift over time.
import { byId } from "./dom.js";
import { AXIS, CONFIG, LAYOUT, sizeOf } from "./plots.js";

const PERIOD = 1000; // ms between redraws
let drawn = -Infinity;

export async function drawCharts({ history: [times, errors, drifts], has_truth, controls, drift_window }) {
  if (performance.now() - drawn < PERIOD) return;
  drawn = performance.now();
  const shape = controls ? "the shape" : "the best-fitting shape";
  byId("error-note").textContent = `RMS distance from ${shape}${has_truth ? "" : ", as estimated"}`;
  byId("drift-note").textContent = `Unsteered motion over ${drift_window} s${has_truth ? "" : ", as commanded"}`;
  await chart("error", times, errors, "m", 3, "#59b3ff", 0.1);
  if (controls) await chart("drift", times, drifts, "m/min", 2, "#ffb347", 1);
}

/** The axis reaches at least to `least`, so that a small figure looks small. */
function chart(name, x, y, unit, digits, color, least) {
  byId(`${name}-value`).value = y.at(-1) === null ? "not known" : `${y.at(-1).toFixed(digits)} ${unit}`;
  const layout = {
    ...LAYOUT,
    ...sizeOf(byId(`${name}-chart`)),
    margin: { l: 34, r: 10, t: 6, b: 24 },
    xaxis: { ...AXIS, ticksuffix: " s", ticklabelstandoff: 4, range: [x[0], Math.max(x.at(-1), x[0] + 10)] },
    yaxis: { ...AXIS, range: [0, 1.05 * Math.max(least, ...y)], nticks: 4 },
  };
  return Plotly.react(byId(`${name}-chart`), [{ x, y, mode: "lines", line: { color, width: 2 } }], layout, { ...CONFIG, staticPlot: true });
}
