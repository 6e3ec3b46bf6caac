/** @import { Circuit, Context, Say, TextKey } from "./types.js" */
import { switchRow } from "./controls.js";
import { deviceStyles, renderDevice } from "./device.js";
import { flowStyles, renderFlow } from "./flow.js";
import "./priorities.js";
import { devicesOf, takesPower } from "./site.js";
import { css, html, nothing, repeat } from "./vendor/lit.js";

/** @type {(circuit: Circuit, say: Say) => unknown} */
const renderCircuit = ({ name, limit_a: limit, loads_a: loads, assumed }, say) => html`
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
  ${assumed ? html`<p class="quiet">${say.text("assumed")}</p>` : nothing}`;

/** @param {Context} context */
function prices({ site, say }) {
  if (site.import_price == null && site.feed_in_price == null) return nothing;
  /** @type {(key: TextKey, price: number | null) => unknown} */
  const item = (key, price) =>
    price == null
      ? nothing
      : html`<span><span class="quiet">${say.text(key)}</span> <b class="figure">${say.price(price)}</b></span>`;
  return html`<p class="prices">${item("price", site.import_price)} ${item("feed_in", site.feed_in_price)}</p>`;
}

/** On a phone, what is rarely needed is folded away. @type {(context: Context, isNarrow: boolean, whenEmpty: unknown) => unknown} */
export function renderNow(context, isNarrow, whenEmpty) {
  const { site, say } = context;
  const devices = devicesOf(site);
  /** @type {(key: TextKey, content: unknown) => unknown} */
  const folded = (key, content) => html`
    <details class="card" role="group" aria-label=${say.text(key)} ?open=${!isNarrow}>
      <summary class="row"><h2 class="grow">${say.text(key)}</h2><ha-icon icon="mdi:chevron-down"></ha-icon></summary>
      <div class="stack">${content}</div>
    </details>`;
  const fuses = site.circuits.map((circuit) => renderCircuit(circuit, say));
  const priorities = html`<energy-arbiter-priorities .context=${context}></energy-arbiter-priorities>`;
  return html`
    <div class="now">
      <section class="card stack picture">${renderFlow(context)} ${prices(context)}</section>
      <div class="devices">
        ${repeat(
          devices,
          (device) => device.key,
          (device) => html`<div class="card">${renderDevice(device, context)}</div>`,
        )}
        ${devices.length ? nothing : html`<div class="card"><p class="empty">${say.text("no_devices")} ${whenEmpty}</p></div>`}
      </div>
      <div class="stack more">
        ${devices.filter(takesPower).length > 1 ? folded("priorities", priorities) : nothing}
        ${folded("fuses", fuses.length ? fuses : html`<p class="quiet">${say.text("no_fuses")}</p>`)}
        <div class="card watch">${switchRow(site.watch_only_entity, { label: "watch_only", hint: "watch_only_hint" }, context)}</div>
      </div>
    </div>`;
}

export const nowStyles = [
  flowStyles,
  deviceStyles,
  css`
    .now { display: grid; grid-template-columns: minmax(0, 1fr); gap: 12px; align-items: start; }
    .picture { gap: 6px; padding: 8px; }
    .prices { display: flex; flex-wrap: wrap; justify-content: space-around; gap: 0 12px; padding-top: 6px; border-top: 1px solid var(--divider-color); }
    .devices { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(320px, 100%), 1fr)); gap: 12px; }
    details.card, .watch { padding-block: 4px; }
    details .stack { gap: 6px; padding-bottom: 10px; }
    summary { min-height: 40px; cursor: pointer; }
    summary::-webkit-details-marker { display: none; }
    details[open] summary ha-icon { rotate: 180deg; }
    .phase .figure { width: 56px; text-align: end; }
    /* On a phone, all but the cars are a short row each, whose settings have the rest. */
    @container (max-width: 600px) {
      .device:not(.charge_point) { gap: 2px; }
      .device:not(.charge_point) :is(.modes, energy-arbiter-level) { display: none; }
      .devices .card { padding-block: 10px; }
    }
    @container (min-width: 800px) {
      .now { grid-template: auto 1fr / minmax(360px, 1fr) 2fr; }
      .now .devices { grid-area: 1 / 2 / 3; }
    }
  `,
];
