/** @import { Context, Pane, Plot, Series, Slot } from "./types.js" */
import { devicesOf, toneOf } from "./site.js";

const SLOT_S = 900;

/** @param {Series} series */
const hasValues = (series) => series.values.some((value) => (series.shape === "bars" ? value : value != null));

/**
 * The prices, the sun and what is planned on them. Nothing if none of that is known.
 * @param {Slot[]} slots
 * @param {Context} context
 * @param {number[]} deadlinesS
 * @param {string} [edited] the charge point whose slots are highlighted; else those of all are
 * @returns {Plot | undefined}
 */
export function outlookPlot(slots, { site, say }, deadlinesS, edited) {
  const devices = devicesOf(site);
  /** @type {Pane} */
  const prices = {
    height: 92,
    unit: say.priceUnit,
    tick: (value) => say.number(value, { maximumFractionDigits: 2 }),
    series: [
      {
        key: "price",
        label: say.text("price"),
        tone: "var(--grid)",
        shape: "steps",
        values: slots.map((slot) => slot.price),
        format: say.price,
      },
      {
        key: "guess",
        label: say.text("guessed_price"),
        tone: "var(--grid)",
        shape: "dashes",
        values: slots.map((slot) => slot.guessed_price),
        format: say.price,
      },
    ],
  };
  /** @type {Pane} */
  const powers = {
    height: 116,
    unit: "kW",
    tick: (watts) => say.number(watts / 1000),
    series: [
      {
        key: "sun",
        label: say.text("sun"),
        tone: "var(--sun)",
        shape: "area",
        values: slots.map((slot) => slot.sun_w),
        format: say.power,
      },
      ...devices.map((device) => ({
        key: device.key,
        label: device.name,
        tone: toneOf(site, device),
        shape: /** @type {const} */ ("bars"),
        values: slots.map((slot) => slot.devices_w[device.key] ?? 0),
        format: say.power,
      })),
    ],
  };
  /** @type {Pane} */
  const levels = {
    height: 84,
    unit: "%",
    range: [0, 100],
    tick: (value) => say.number(value),
    series: devices.map((device) => ({
      key: `${device.key} level`,
      label: say.text("level", device),
      tone: toneOf(site, device),
      shape: "area",
      values: slots.map((slot) => slot.levels[device.key] ?? null),
      format: say.percent,
    })),
  };
  const panes = [prices, powers, levels]
    .map((pane) => ({ ...pane, series: pane.series.filter(hasValues) }))
    .filter((pane) => pane.series.length);
  if (!panes.length) return undefined;
  const cars = edited
    ? [edited]
    : devices.filter((device) => device.type === "charge_point").map((device) => device.key);
  return {
    label: say.text("outlook"),
    times_s: slots.map((slot) => slot.start_s),
    step_s: SLOT_S,
    panes,
    marks: deadlinesS.map((atS) => ({ at_s: atS, tone: "var(--error-color)", shape: "deadline" })),
    chosen: slots.map((slot) => cars.some((key) => slot.devices_w[key] > 0)),
  };
}
