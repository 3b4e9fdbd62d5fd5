// The monitor's two drawings.

export const SIGNAL_S = 10;
export const HISTORY_S = 60;

// The colours of report/render.py, so that a class looks the same here as in a report.
const PALETTE = [
  "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442",
  "#6b4c9a", "#8c613c", "#8cd17d", "#e01e5a", "#00585e", "#d4b9f0", "#79706e",
];

export const colour = (index) => PALETTE[index] ?? `hsl(${(index * 137) % 360} 45% 55%)`;

// Draws rows of [time, ...channels] up to the time `end`, and returns the least and greatest value.
export function drawSignal(canvas, points, unit, end) {
  const pen = blank(canvas);
  const values = points.flatMap((point) => point.slice(1));
  const [low, high] = [Math.floor(Math.min(...values)), Math.ceil(Math.max(...values))];
  const x = (time) => canvas.width * (1 - (end - time) / SIGNAL_S);
  const y = (value) => canvas.height * (0.95 - (0.9 * (value - low)) / (high - low || 1));
  pen.lineWidth = 1.3 * devicePixelRatio;
  for (let channel = 1; channel < points[0].length; channel++) {
    pen.strokeStyle = colour(channel - 1);
    pen.beginPath();
    points.forEach((point, n) => {
      const before = points[n - 1] ?? point;
      const wraps = unit === "deg" && Math.abs(point[channel] - before[channel]) > 150;
      const draw = wraps || point[0] - before[0] > 0.5 ? "moveTo" : "lineTo";
      pen[draw](x(point[0]), y(point[channel]));
    });
    pen.stroke();
  }
  return [low, high];
}

// Draws spans of {start, end, label} as a band that ends at the time `now`.
export function drawHistory(canvas, spans, now) {
  const pen = blank(canvas);
  const scale = canvas.width / HISTORY_S;
  for (const { start, end, label } of spans) {
    pen.fillStyle = colour(label);
    const left = canvas.width - scale * (now - start);
    pen.fillRect(left, 0, scale * (end - start), canvas.height);
  }
}

function blank(canvas) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  return canvas.getContext("2d");
}
