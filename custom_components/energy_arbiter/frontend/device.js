import { css, html, nothing } from "./vendor/lit.js";
import { ICONS, powerOf } from "./flow.js";

function subtitle(device, say) {
  const offered = device.current_a && `${device.phases > 1 ? `${device.phases} × ` : ""}${say.amount(device.current_a, "A")}`;
  const charged = device.session_kwh && say.text("charged", { energy: say.amount(device.session_kwh, "kWh") });
  return [device.vehicle?.name, offered || say.text(device.status ?? "unavailable"), charged].filter(Boolean).join(" · ");
}

function level(device, say) {
  if (device.level == null) return nothing;
  const percent = Math.min(Math.max(device.fill == null ? device.level : device.fill * 100, 0), 100);
  const shown = say.amount(device.level_unit === "%" ? Math.round(device.level) : device.level, device.level_unit);
  // A thermostat with nothing to boost has a temperature, but no range to show it in.
  if (device.fill == null && device.level_unit !== "%") return html`<span class="figure">${shown}</span>`;
  return html`
    <div class="row">
      <div class="bar grow" role="meter" aria-label=${say.text("level", device)} aria-valuenow=${percent} aria-valuetext=${shown}>
        <div style="width: ${percent}%"></div>
      </div>
      <span class="figure">${shown}</span>
    </div>`;
}

function modes(device, { say, act, locked }) {
  if (!device.modes.length) return nothing;
  const choose = (mode) => act("energy_arbiter.set_mode", { device_id: device.device_id, mode });
  return html`
    <div class="segments" role="group" aria-label=${say.text("mode", device)}>
      ${device.modes.map((mode) => html`
        <button aria-pressed=${mode === device.mode} title=${say.text(`hint_${mode}`)} ?disabled=${locked} @click=${() => choose(mode)}>
          ${say.text(`mode_${mode}`)}
        </button>`)}
    </div>`;
}

export function renderDevice(device, context, more = nothing) {
  const { say } = context;
  const troubled = device.fault || device.status == null;
  return html`
    <article class="device" aria-label=${device.name} style="--tone: var(--${device.type})">
      <div class="row">
        <ha-icon icon=${ICONS[device.type]}></ha-icon>
        <div class="grow">
          <h3 class="clip">${device.name}</h3>
          <p class="quiet clip">${subtitle(device, say)}</p>
        </div>
        <b class="figure">${say.power(powerOf(device))}</b>
      </div>
      ${level(device, say)}
      <p class=${troubled ? "reason troubled" : "reason"}>${device.sentence}</p>
      ${modes(device, context)} ${more}
    </article>`;
}

export const deviceStyles = css`
  .device { display: grid; grid-template-columns: minmax(0, 1fr); gap: 12px; align-content: start; }
  .device > .row > ha-icon { color: var(--tone); }
  .device > .row > b { font-size: 22px; font-weight: 500; }
  .reason { overflow-wrap: anywhere; }
  .troubled { color: var(--error-color); }
  .segments { display: flex; padding: 3px; border-radius: 22px; background: var(--track); }
  .segments button { flex: auto; min-height: 36px; padding: 0 6px; border-radius: 18px; font-size: 13px; white-space: nowrap; }
  .segments button:hover:not(:disabled) { background: var(--track); }
  .segments button[aria-pressed="true"], .segments button[aria-pressed="true"]:hover:not(:disabled) {
    background: var(--primary-text-color); color: var(--card-background-color); font-weight: 500;
  }
  .segments button:disabled:not([aria-pressed="true"]) { color: var(--disabled-text-color); }
`;
