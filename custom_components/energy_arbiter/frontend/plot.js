// Draws one pane of a chart with uPlot. The cursor and the legend are the chart's own.
/** @import { Mark, Pane, Plot, Say, Series } from "./types.js" */
import uPlot from "./vendor/uplot.js";

export const AXIS_PX = 40;
export const MARGIN_PX = 14;
const MARK_PX = 5;
const HOUR_S = 3600;
const TICKS_S = [1 / 60, 1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48].map((hours) => hours * HOUR_S);

/** A canvas knows no CSS variables. @type {(host: HTMLElement) => (tone: string, opacity?: number) => string} */
const painter =
  (host) =>
  (tone, opacity = 1) => {
    host.style.color = tone;
    const [red, green, blue, alpha = "1"] = getComputedStyle(host).color.match(/[\d.]+/g) ?? [];
    return `rgba(${red}, ${green}, ${blue}, ${Number(alpha) * opacity})`;
  };

/** @type {(series: Series, paint: ReturnType<typeof painter>) => uPlot.Series} */
function lookOf({ tone, shape }, paint) {
  const isStepped = shape !== "line" && shape !== "area";
  const fill = { area: 0.22, bars: 1, line: 0, steps: 0, dashes: 0 }[shape];
  return {
    stroke: paint(tone),
    fill: fill ? paint(tone, fill) : undefined,
    width: shape === "bars" ? 0 : shape === "area" ? 1 : 1.75,
    dash: shape === "dashes" ? [4, 4] : undefined,
    paths: isStepped ? uPlot.paths.stepped?.({ align: 1, ascDesc: false }) : undefined,
    points: { show: false },
  };
}

/** Bars stand on one another, so the tallest is drawn first. @type {(all: Series[]) => Series[]} */
function stacked(all) {
  const bars = all.filter((series) => series.shape === "bars");
  const summed = bars.map((series, place) => ({
    ...series,
    values: series.values.map((_, index) =>
      bars.slice(0, place + 1).reduce((sum, { values }) => sum + (values[index] ?? 0), 0),
    ),
  }));
  return [...all.filter((series) => series.shape !== "bars"), ...summed.reverse()];
}

/** @type {(chart: uPlot, mark: Mark, colour: string) => void} */
function drawMark(chart, { at_s: atS, shape }, colour) {
  const { ctx, bbox } = chart;
  const x = chart.valToPos(atS, "x", true);
  const size = MARK_PX * uPlot.pxRatio;
  const y = bbox.top - size - uPlot.pxRatio;
  if (x < bbox.left - 1 || x > bbox.left + bbox.width + 1) return;
  ctx.fillStyle = colour;
  ctx.beginPath();
  if (shape === "note") {
    ctx.arc(x, y, size / 2, 0, 2 * Math.PI);
  } else if (shape === "deadline") {
    ctx.rect(x - uPlot.pxRatio, bbox.top, 2 * uPlot.pxRatio, bbox.height);
  } else {
    const tip = shape === "started" ? -size : size;
    ctx.moveTo(x, y + tip);
    ctx.lineTo(x - size, y - tip);
    ctx.lineTo(x + size, y - tip);
  }
  ctx.fill();
}

/** @type {(chart: uPlot, plot: Plot, colour: string) => void} */
function drawChosen(chart, { chosen = [], times_s: times, step_s: stepS }, colour) {
  chart.ctx.fillStyle = colour;
  for (const atS of times.filter((_, index) => chosen[index])) {
    const [left, right] = [atS, atS + stepS].map((time) => Math.round(chart.valToPos(time, "x", true)));
    chart.ctx.fillRect(left, chart.bbox.top, right - left, chart.bbox.height);
  }
}

/**
 * @param {HTMLElement} host
 * @param {Plot} plot
 * @param {Pane} pane
 * @param {{ say: Say, span: [number, number] }} view
 */
export function drawPane(host, plot, pane, { say, span }) {
  const paint = painter(host);
  const isLast = pane === plot.panes.at(-1);
  const axis = {
    stroke: paint("var(--secondary-text-color)"),
    font: `11px ${getComputedStyle(host).fontFamily}`,
    grid: { stroke: paint("var(--divider-color)"), width: 1 },
    ticks: { show: false },
    gap: 4,
  };
  /** Midnight is named by its day. @param {number} atS */
  const tick = (atS) =>
    say.isoTime(atS) === "00:00" && span[1] - span[0] > 24 * HOUR_S ? say.day(atS) : say.time(atS);
  const chosen = paint("var(--charge_point)", 0.16);
  const marks = plot.marks.map((mark) => ({ mark, colour: paint(mark.tone) }));
  // A last point gives the last step its width.
  const times = [...plot.times_s, (plot.times_s.at(-1) ?? 0) + plot.step_s];
  const drawn = stacked(pane.series);
  const values = drawn.map((series) => [...series.values, series.values.at(-1) ?? null]);
  /** @type {uPlot.Options} */
  const options = {
    width: host.clientWidth,
    height: pane.height,
    padding: [14, MARGIN_PX, isLast ? 0 : 6, 0],
    legend: { show: false },
    cursor: { show: false },
    tzDate: (atS) => uPlot.tzDate(new Date(atS * 1000), say.timeZone),
    scales: {
      x: { range: () => span },
      y: {
        range: (_, least, most) => pane.range ?? [Math.min(least ?? 0, 0) * 1.05, Math.max(most ?? 0, 0) * 1.05 || 1],
      },
    },
    axes: [
      { ...axis, size: isLast ? 22 : 0, space: 62, incrs: TICKS_S, values: (_, all) => (isLast ? all.map(tick) : []) },
      { ...axis, size: AXIS_PX, space: pane.range ? 16 : 24, values: (_, all) => all.map(pane.tick) },
    ],
    series: [{}, ...drawn.map((series) => lookOf(series, paint))],
    hooks: {
      drawAxes: [(chart) => drawChosen(chart, plot, chosen)],
      draw: [
        (chart) => {
          for (const { mark, colour } of marks) drawMark(chart, mark, colour);
        },
      ],
    },
  };
  return new uPlot(options, [times, ...values], host);
}
