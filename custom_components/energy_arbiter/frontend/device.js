/** @import { Context, Device, Say } from "./types.js" */
import "./level-bar.js";
import { planSummary } from "./plan-summary.js";
import { ICONS, PANEL_URL, planHolderOf, powerOf, toneOf } from "./site.js";
import { css, html, nothing } from "./vendor/lit.js";

/** @type {(device: Device, say: Say) => string} */
function subtitle(device, say) {
  const { current_a: amps, phases, level, level_unit: unit } = device;
  const hasCar = device.type === "charge_point" && device.status && device.status !== "unplugged";
  const shownLevel = level != null && (unit === "%" ? say.percent(level) : say.amount(level, unit));
  const car = hasCar && [device.vehicle?.name ?? say.text("guest"), shownLevel].filter(Boolean).join(" ");
  const offered = amps && `${(phases ?? 1) > 1 ? `${phases} × ` : ""}${say.amount(amps, "A")}`;
  const status = device.status && say.text(device.status);
  return [car || shownLevel, offered || status].filter(Boolean).join(" · ");
}

/** @type {(device: Device, say: Say) => unknown} */
function progress({ session_kwh: energy, time_left_s: leftS }, say) {
  if (!energy && !leftS) return nothing;
  return html`
    <p class="row quiet">
      <span class="grow">${energy ? say.text("charged", { energy: say.amount(energy, "kWh") }) : nothing}</span>
      ${leftS ? html`<span>${say.text("time_left", { time: say.duration(leftS) })}</span>` : nothing}
    </p>`;
}

/** @type {(device: Device, context: Context) => unknown} */
function level(device, context) {
  const { say, site } = context;
  const vehicle = device.vehicle && site.vehicles[device.vehicle.key];
  const share = device.fill == null ? null : device.fill * 100;
  const percent = share ?? (device.level_unit === "%" ? device.level : null);
  // A thermostat with nothing to boost has a temperature, but no range to show it in.
  if (percent == null) return nothing;
  const handles = vehicle
    ? [{ entityId: vehicle.entities.limit_percent, label: say.text("limit"), zone: "above" }]
    : [];
  return html`<energy-arbiter-level .percent=${percent} .label=${say.text("level", device)} .handles=${handles} .context=${context}></energy-arbiter-level>`;
}

/** @type {(device: Device, context: Context) => unknown} */
export function renderModes(device, { say, act, locked }) {
  if (!device.modes.length) return nothing;
  return html`
    <div class="segments modes" role="group" aria-label=${say.text("mode", device)}>
      ${device.modes.map(
        (mode) => html`
          <button
            aria-pressed=${mode === device.mode} title=${say.text(`hint_${mode}`)} ?disabled=${locked}
            @click=${() => act("energy_arbiter.set_mode", { device_id: device.device_id, mode })}
          >${say.text(`mode_${mode}`)}</button>`,
      )}
    </div>`;
}

/** A plan that cannot be met is shown even where plans are not. @type {(device: Device, context: Context, showsPlans: boolean) => unknown} */
function planLink(device, { say, locked }, showsPlans) {
  const { plan } = device;
  if (!plan || !(showsPlans || plan.status === "unreachable") || (locked && plan.status === "none")) return nothing;
  return html`
    <a class="row plan" href="${PANEL_URL}/plan/${planHolderOf(device)}">
      <ha-icon icon="mdi:calendar-clock"></ha-icon><span class="grow">${planSummary(plan, say)}</span>
      <ha-icon icon="mdi:chevron-right"></ha-icon>
    </a>`;
}

/** @type {(device: Device, context: Context, showsPlans?: boolean) => unknown} */
export function renderDevice(device, context, showsPlans = true) {
  const { say, site, open } = context;
  const watts = powerOf(site, device);
  const isTroubled = device.fault || device.status == null;
  return html`
    <article class="device ${device.type}" aria-label=${device.name} style="--tone: ${toneOf(site, device)}">
      <div class="row head">
        <ha-icon icon=${ICONS[device.type]}></ha-icon>
        <div class="grow">
          <h3 class="clip">${device.name}</h3>
          <p class="quiet clip">${subtitle(device, say)}</p>
        </div>
        <b class="figure">${say.power(device.type === "battery" ? watts && Math.abs(watts) : watts)}</b>
        <button class="open" aria-label=${say.text("settings_of", device)} aria-haspopup="dialog" @click=${() => open(device.key)}>
          <ha-icon icon="mdi:tune-variant"></ha-icon>
        </button>
      </div>
      ${level(device, context)} ${progress(device, say)}
      <p class=${isTroubled ? "wrap troubled" : "wrap"}>${device.sentence}</p>
      ${renderModes(device, context)} ${planLink(device, context, showsPlans)}
    </article>`;
}

export const deviceStyles = css`
  .device { display: grid; grid-template-columns: minmax(0, 1fr); gap: 8px; align-content: start; }
  .head { position: relative; }
  .head > ha-icon { color: var(--tone); }
  .head > b { font-size: 20px; }
  .open { color: var(--secondary-text-color); }
  /* A tap on the name opens the settings too. */
  .open::after { content: ""; position: absolute; inset: 0; }
  .plan { min-height: 32px; color: inherit; text-decoration: none; }
  .plan ha-icon { color: var(--secondary-text-color); }
`;
