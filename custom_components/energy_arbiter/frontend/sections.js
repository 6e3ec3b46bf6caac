import { css, html, nothing, repeat } from "./vendor/lit.js";
import { ICONS } from "./flow.js";

const LOWEST = 1;
const HIGHEST = 10;

/** One move joins the next device's priority, and another passes it. */
function nextPriority(device, devices, step) {
  const others = devices.filter((other) => other !== device).map((other) => other.priority * step);
  const own = device.priority * step;
  if (others.includes(own)) return device.priority + step;
  const ahead = others.filter((priority) => priority > own);
  return ahead.length ? Math.min(...ahead) * step : undefined;
}

export function renderPriorities(devices, { say, act, locked }) {
  const ranked = devices.toSorted((a, b) => b.priority - a.priority);
  const move = (device, step, key, icon) => {
    const value = nextPriority(device, devices, step);
    const possible = value >= LOWEST && value <= HIGHEST && device.priority_entity;
    const click = () => possible && act("number.set_value", { entity_id: device.priority_entity, value });
    // Not `disabled` at the ends, which would take the keyboard's focus away.
    return html`
      <button class="icon-button" aria-label=${say.text(key, device)} aria-disabled=${!possible} ?disabled=${locked} @click=${click}>
        <ha-icon icon=${icon}></ha-icon>
      </button>`;
  };
  return html`
    <p class="quiet">${say.text("priorities_hint")}</p>
    <ol class="priorities">
      ${repeat(ranked, (device) => device.key, (device) => html`
        <li class="row">
          <span class="rank figure">${device.priority}</span>
          <ha-icon icon=${ICONS[device.type]} style="color: var(--${device.type})"></ha-icon>
          <span class="grow clip">${device.name}</span>
          ${move(device, 1, "raise", "mdi:arrow-up")} ${move(device, -1, "lower", "mdi:arrow-down")}
        </li>`)}
    </ol>`;
}

export function renderFuses(circuits, say) {
  if (!circuits.length) return html`<p class="empty">${say.text("no_fuses")}</p>`;
  return circuits.map(({ name, limit_a: limit, loads_a: loads, assumed }) => html`
    <div class="circuit">
      <div class="row"><span class="grow clip">${name ?? say.text("main_fuse")}</span><span class="figure">${say.amount(limit, "A")}</span></div>
      ${loads.map((amps, index) => {
        const share = Math.abs(amps) / limit;
        const tone = share > 1 ? "error-color" : amps < 0 ? "sun" : share > 0.9 ? "warning-color" : "grid";
        return html`
          <div class="row phase" style="--tone: var(--${tone})">
            <span class="quiet">L${index + 1}</span>
            <div class="bar grow" role="meter" aria-label="L${index + 1}" aria-valuemin=${-limit} aria-valuemax=${limit} aria-valuenow=${amps}>
              <div style="width: ${Math.min(share, 1) * 100}%"></div>
            </div>
            <span class="figure" title=${say.text(amps < 0 ? "export" : "import")}>${say.amount(amps, "A")}</span>
          </div>`;
      })}
      ${assumed ? html`<p class="quiet">${say.text("assumed")}</p>` : nothing}
    </div>`);
}

export function renderTimeline(entries, say) {
  if (!entries.length) return html`<p class="empty">${say.text("no_timeline")}</p>`;
  return html`
    <ol class="timeline" tabindex="0" aria-label=${say.text("timeline")}>
      ${entries.map(({ at_s: at, name, event, sentence }) => html`
        <li class=${event}>
          <span class="quiet figure">${say.time(at * 1000)}</span><i></i>
          <div><b>${name}</b> ${event === "note" ? nothing : say.text(event)}<p class="quiet">${sentence}</p></div>
        </li>`)}
    </ol>`;
}

export function renderSessions(sessions, say) {
  if (!sessions.length) return html`<p class="empty">${say.text("no_sessions")}</p>`;
  return html`
    <table>
      <thead><tr class="quiet">${["start", "car", "energy", "solar", "cost"].map((key) => html`<th>${say.text(key)}</th>`)}</tr></thead>
      <tbody>
        ${sessions.map((item) => html`
          <tr>
            <td>${say.dateAndTime(item.start)}${item.end ? nothing : html`<p class="quiet">${say.text("under_way")}</p>`}</td>
            <td>${item.vehicle ?? say.text("guest")}<p class="quiet">${item.charge_point}</p></td>
            <td>${say.amount(item.energy_kwh, "kWh")}</td>
            <td>${say.amount(item.solar_percent, "%")}</td>
            <td>${say.money(item.cost, item.currency)}</td>
          </tr>`)}
      </tbody>
    </table>`;
}

export const sectionStyles = css`
  .priorities .row { gap: 8px; }
  .rank { width: 24px; line-height: 24px; border-radius: 12px; background: var(--track); text-align: center; font-size: 13px; }
  .circuit { display: grid; gap: 6px; }
  .phase .figure { width: 56px; text-align: end; }
  .timeline { max-height: 300px; overflow-y: auto; }
  .timeline li { display: grid; grid-template-columns: 62px 10px minmax(0, 1fr); gap: 10px; align-items: baseline; padding: 5px 0; overflow-wrap: anywhere; }
  .timeline b { font-weight: 500; }
  .timeline i { height: 10px; border-radius: 50%; background: var(--track); }
  .timeline .started i { background: var(--success-color); }
  .timeline .stopped i { background: var(--warning-color); }
  table { width: 100%; border-collapse: collapse; }
  th, td { padding: 6px 8px 6px 0; font-weight: 400; text-align: start; vertical-align: top; }
  td { border-top: 1px solid var(--divider-color); }
  td:nth-child(2) { min-width: 76px; overflow-wrap: anywhere; }
  @container (max-width: 420px) { table { font-size: 12px; } }
  :is(th, td):nth-child(n + 3) { padding: 6px 0 6px 8px; text-align: end; white-space: nowrap; font-variant-numeric: tabular-nums; }
`;
