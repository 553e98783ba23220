"""An animation of the swarm's motion, played on a canvas in a report's page."""

import json
import math
from collections.abc import Mapping

import numpy as np

from relfc_ros.metrics.result import Result
from relfc_ros.report.framework import MAX_NAMED
from relfc_ros.report.study_plots import in_view, main_estimator, thinned
from relfc_ros.report.style import colours, shortened
from relfc_ros.scenario.scenario import Scenario

_MAX_FRAMES, _MAX_POINTS = 250, 40_000  # for each estimator
_TILT = 0.4  # rad by which a 3-D swarm is seen from above
_GRID = 10_000  # positions are whole numbers within this of the centre, which keeps the page small

_PLAYER = """
<figure>
<canvas id="swarm" width="1600" height="900" role="img" aria-label="The swarm in motion"></canvas>
<div style="display: flex; gap: 0.8rem; align-items: center">
<button id="play" style="width: 5rem">Pause</button>
<select id="estimator" aria-label="Estimator"></select>
<input id="time" type="range" min="0" max="1" step="any" value="0" aria-label="Time" style="flex: 1">
<output id="clock" style="min-width: 6rem"></output>
</div>
</figure>
<script>
(() => {
  const data = DATA;
  const [canvas, button, choice, slider, clock] =
    ["swarm", "play", "estimator", "time", "clock"].map((id) => document.getElementById(id));
  const pen = canvas.getContext("2d"), LOOP_SECONDS = 12, MARGIN = 60;
  let playing = true, share = 0, turn = -0.5, before = null;
  data.runs.forEach((run) => choice.add(new Option(run.name)));
  choice.selectedIndex = data.first;
  const scale = Math.min(
    (canvas.width / 2 - 2 * MARGIN) / data.reach[0], (canvas.height / 2 - MARGIN) / data.reach[1]);

  function project([x, y, z]) {
    if (z !== undefined) {
      const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
      [x, y] = [cos * x - sin * y, Math.sin(data.tilt) * (sin * x + cos * y) + Math.cos(data.tilt) * z];
    }
    return [canvas.width / 2 + scale * x, canvas.height / 2 - scale * y];
  }

  function stroke(lines, colour, width) {
    pen.beginPath();
    for (const line of lines) line.forEach((point, n) => (n ? pen.lineTo(...point) : pen.moveTo(...point)));
    [pen.strokeStyle, pen.lineWidth] = [colour, width];
    pen.stroke();
  }

  // A bar of 1, 2 or 5 times a power of ten metres, up to a fifth of the picture's width.
  function drawScale() {
    const pixels = scale * data.metre, most = canvas.width / 5 / pixels;
    const decade = 10 ** Math.floor(Math.log10(most));
    const metres = Number((decade * ([5, 2].find((step) => step * decade <= most) ?? 1)).toPrecision(1));
    const [left, right, y] = [20, 20 + metres * pixels, canvas.height - 12];
    stroke([[[left, y - 10], [left, y], [right, y], [right, y - 10]]], "#222", 2);
    pen.fillText(`${metres} m`, (left + right) / 2, y - 10);
    canvas.setAttribute("aria-label", `The swarm in motion, with a scale bar of ${metres} m`);
  }

  function draw() {
    const { times, frames, colour, leaders, links } = data.runs[choice.selectedIndex];
    const time = times[0] + share * (times[times.length - 1] - times[0]);
    const last = Math.max(times.filter((each) => each <= time).length - 1, 0);
    const next = Math.min(last + 1, times.length - 1);
    const blend = (time - times[last]) / (times[next] - times[last] || 1);
    const points = frames[last].map((from, robot) =>
      project(from.map((value, axis) => value + blend * (frames[next][robot][axis] - value))));
    const past = frames.slice(0, last + 1);
    pen.clearRect(0, 0, canvas.width, canvas.height);
    stroke(data.obstacles.map((ends) => ends.map(project)), "#222", 4);
    stroke(links.map((ends) => ends.map((robot) => points[robot])), "#ccc", data.size / 6);
    stroke(points.map((now, robot) => [...past.map((frame) => project(frame[robot])), now]), colour,
      data.size / 5);
    [pen.font, pen.textAlign] = ["24px system-ui, sans-serif", "center"];
    points.forEach(([x, y], robot) => {
      pen.fillStyle = leaders[robot] ? "#e69f00" : "#222";
      pen.beginPath();
      pen.arc(x, y, data.size, 0, 2 * Math.PI);
      pen.fill();
      pen.fillStyle = "#222";
      pen.fillText(data.names[robot] ?? "", x, y - data.size - 8);
    });
    drawScale();
    slider.value = share;
    clock.value = `${time.toFixed(2)} s`;
  }

  function setPlaying(value) {
    playing = value;
    button.textContent = playing ? "Pause" : "Play";
  }

  function tick(now) {
    if (playing) {
      share = (share + (now - (before ?? now)) / 1000 / LOOP_SECONDS) % 1;
      draw();
    }
    before = now;
    requestAnimationFrame(tick);
  }

  button.onclick = () => setPlaying(!playing);
  choice.onchange = draw;
  slider.oninput = () => { setPlaying(false); share = Number(slider.value); draw(); };
  canvas.onpointermove = (event) => { if (event.buttons) { turn += event.movementX / 200; draw(); } };
  setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
  draw();
  requestAnimationFrame(tick);
})();
</script>
"""


def animation(scenario: Scenario, results: Mapping[str, Result]) -> str:
    """Return the HTML of a player for each estimator's first run. `results` is keyed by estimator."""
    count = len(scenario.names)
    kept = {
        name: thinned(len(result.times), min(_MAX_FRAMES, _MAX_POINTS // count))
        for name, result in results.items()
    }
    points = in_view(scenario, np.concatenate([results[name].paths[rows] for name, rows in kept.items()]))
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    reach = abs(points - centre).max(axis=0)
    if scenario.dimension == 3:  # from whichever side it is seen
        radii, heights = np.linalg.norm((points - centre)[..., :2], axis=1), abs(points - centre)[..., 2]
        reach = np.array([radii.max(), (radii * math.sin(_TILT) + heights * math.cos(_TILT)).max()])
    scale = _GRID / (reach.max() or 1.0)
    data = {
        "names": list(map(shortened, scenario.names)) if count <= MAX_NAMED else [],
        "obstacles": np.rint((scenario.room.outlines(scenario.dimension) - centre) * scale).tolist(),
        "reach": np.maximum(reach * scale, 1.0).tolist(),
        "metre": scale,
        "first": list(results).index(main_estimator(scenario, results)),
        "tilt": _TILT,
        "size": min(10.0, max(2.0, 100 / count**0.5)),
        "runs": [
            {
                "name": name,
                "colour": colour,
                "leaders": results[name].is_leader.tolist(),
                "links": results[name].links.tolist(),
                "times": results[name].times[kept[name]].round(6).tolist(),
                "frames": np.rint((results[name].paths[kept[name]] - centre) * scale).astype(int).tolist(),
            }
            for name, colour in colours(results).items()
        ],
    }
    return _PLAYER.replace("DATA", json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"))
