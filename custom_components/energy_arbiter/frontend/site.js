/** @import { Device, Holder, Kind, Site, Vehicle } from "./types.js" */

export const PANEL_URL = "/energy-arbiter";
export const SETTINGS_URL = "/config/integrations/integration/energy_arbiter";
/** In the order in which devices are listed. @type {Record<Kind, string>} */
export const ICONS = {
  charge_point: "mdi:car-electric",
  battery: "mdi:home-battery",
  load: "mdi:power-plug",
  inverter: "mdi:solar-power",
};
const KINDS = Object.keys(ICONS);

/** For a property that an element is always given before it renders. @type {any} */
export const GIVEN = undefined;

/**
 * Cars first, then by name: cards must not jump when a priority changes.
 * @param {Site} site
 * @returns {Device[]}
 */
export const devicesOf = (site) =>
  Object.entries(site.devices)
    .map(([key, device]) => ({ key, ...device }))
    .sort((a, b) => KINDS.indexOf(a.type) - KINDS.indexOf(b.type) || a.name.localeCompare(b.name));

/** @type {(site: Site) => Vehicle[]} */
export const vehiclesOf = (site) =>
  Object.entries(site.vehicles)
    .map(([key, vehicle]) => ({ key, ...vehicle }))
    .sort((a, b) => a.name.localeCompare(b.name));

/** An inverter is listed for its limit. It takes no power, and has no priority. @param {Device} device */
export const takesPower = (device) => device.type !== "inverter";

/** @type {(site: Site, device: Device) => number | null} */
export const powerOf = (site, device) => (takesPower(device) ? site.flow.devices_w[device.key] : device.measured_w);

/** Devices of one kind differ in shade, so that their curves can be told apart. @type {(site: Site, device: Device) => string} */
export function toneOf(site, device) {
  const place = devicesOf(site)
    .filter((other) => other.type === device.type)
    .findIndex((other) => other.key === device.key);
  return place ? `var(--${device.type}-${1 + ((place - 1) % 2)}, var(--${device.type}))` : `var(--${device.type})`;
}

/** An existing plan is changed where it is. A new one goes with the car, if that is known. @param {Device} point */
export function planHolderOf(point) {
  const hasOwn = point.plan?.status !== "none" && point.plan?.holder_device_id === point.device_id;
  return hasOwn ? point.key : (point.vehicle?.key ?? point.key);
}

/** @type {(site: Site) => Holder[]} */
export const holdersOf = (site) => [
  ...vehiclesOf(site).map((vehicle) => ({ ...vehicle, is_vehicle: true })),
  ...devicesOf(site).flatMap(({ own_plan: plan, ...point }) =>
    plan && (plan.status !== "none" || !point.vehicle) ? [{ ...point, plan, is_vehicle: false }] : [],
  ),
];

/** @param {Event} event */
export const fieldOf = (event) => /** @type {HTMLInputElement} */ (event.target);
