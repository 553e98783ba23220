// What the scene and the charts share.
export const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false };
export const sizeOf = (box) => ({ width: box.clientWidth, height: box.clientHeight });
export const AXIS = { gridcolor: "#323743", zeroline: false, showspikes: false };
export const LAYOUT = {
  paper_bgcolor: "rgba(0,0,0,0)",
  plot_bgcolor: "rgba(0,0,0,0)",
  font: { color: "#a0a7b4", family: "system-ui, sans-serif", size: 11 },
  hovermode: false,
  showlegend: false,
};
