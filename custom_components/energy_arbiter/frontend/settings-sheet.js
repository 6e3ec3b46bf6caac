/** @import { Context, Device, Kind, TextKey } from "./types.js" */
import { momentRow, priceRow, stepsRow, switchRow, vehicleRow } from "./controls.js";
import { renderModes } from "./device.js";
import { GIVEN, ICONS, toneOf } from "./site.js";
import { baseStyles } from "./styles.js";
import { css, html, LitElement, nothing } from "./vendor/lit.js";

/** @typedef {(device: Device, context: Context) => unknown} Part */

/** @type {Part} */
function chargePoint({ entities, vehicle: found }, context) {
  const vehicle = found && context.site.vehicles[found.key];
  const isCheapOn = context.hass.states[entities.cheap_charging ?? ""]?.state === "on";
  return [
    vehicleRow(entities.vehicle, { label: "vehicle" }, context),
    stepsRow(vehicle?.entities.limit_percent, { label: "charge_limit" }, context, "%"),
    stepsRow(vehicle?.entities.min_percent, { label: "minimum_level", hint: "minimum_level_hint" }, context, "%", 5),
    stepsRow(entities.min_current_a, { label: "min_current" }, context, "A"),
    stepsRow(entities.max_current_a, { label: "max_current" }, context, "A"),
    switchRow(entities.phase_switching, { label: "phase_switching" }, context),
    switchRow(
      entities.cheap_charging,
      { label: "cheap_charging", hint: isCheapOn ? undefined : "cheap_charging_hint" },
      context,
    ),
    priceRow(entities.cheap_below, { label: "cheap_below" }, context),
  ];
}

/** @type {Part} */
function battery(device, context) {
  const { say } = context;
  const { entities } = device;
  const handles = [
    { entityId: entities.first_until_percent, label: say.text("first_until"), zone: "below", tone: "var(--sun)" },
    {
      entityId: entities.support_above_percent,
      label: say.text("support_above"),
      zone: "above",
      tone: "var(--charge_point)",
    },
  ];
  return [
    html`
      <energy-arbiter-level battery .percent=${device.level} .label=${say.text("level", device)} .handles=${handles} .context=${context}>
      </energy-arbiter-level>
      <p class="quiet">${say.text("thresholds_hint")}</p>`,
    stepsRow(entities.reserve_percent, { label: "reserve", hint: "reserve_hint" }, context, "%", 5),
    switchRow(entities.grid_charging, { label: "grid_charging", hint: "when_it_pays" }, context),
    switchRow(entities.sells, { label: "sells", hint: "when_it_pays" }, context),
  ];
}

/** @type {Part} */
const load = ({ entities, ran_s: ranS = 0 }, context) => [
  html`<p class="setting"><span class="grow">${context.say.text("ran_today")}</span>${context.say.duration(ranS)}</p>`,
  stepsRow(entities.daily_minimum_h, { label: "daily_minimum", hint: "daily_minimum_hint" }, context, "h", 0.25),
  stepsRow(entities.daily_maximum_h, { label: "daily_maximum" }, context, "h", 0.25),
  momentRow(entities.finish_by, { label: "finish_by" }, context),
];

/** @type {Record<Kind, Part>} */
const PARTS = {
  charge_point: chargePoint,
  battery,
  load,
  inverter: ({ entities }, context) => switchRow(entities.curtails, { label: "curtails" }, context),
};

/** @type {Part} */
function commissioning({ entities }, { hass, say, act, locked }) {
  const result = hass.states[entities.test_result ?? ""];
  if (!result || !entities.commissioning_test || result.state === "unavailable") return nothing;
  const { report = [], findings = [] } = result.attributes;
  /** @type {(key: TextKey, entityId: string | undefined) => unknown} */
  const button = (key, entityId) =>
    html`<button class="button" ?disabled=${locked} @click=${() => act("button.press", { entity_id: entityId })}>${say.text(key)}</button>`;
  const mayApply = findings.length && hass.user.is_admin && entities.apply_test_findings;
  return html`
    <div class="setting test">
      <span class="grow">${say.text("test")}<small role="status">${say.text(/** @type {TextKey} */ (`test_${result.state}`))}</small></span>
      ${button(result.state === "running" ? "stop_test" : "run_test", entities.commissioning_test)}
    </div>
    ${[...report, ...findings].map((line) => html`<p class="quiet">${line}</p>`)}
    ${mayApply ? button("apply_findings", entities.apply_test_findings) : nothing}`;
}

/** One device's everyday settings, over the page. Each change holds at once. */
class SettingsSheet extends LitElement {
  static properties = { device: {}, context: {}, refusal: {} };

  constructor() {
    super();
    /** @type {Device} */
    this.device = GIVEN;
    /** @type {Context} */
    this.context = GIVEN;
    /** @type {string | undefined} */
    this.refusal = undefined;
  }

  get #dialog() {
    return this.renderRoot.querySelector("dialog");
  }

  firstUpdated() {
    this.#dialog?.showModal();
  }

  render() {
    const { device, context } = this;
    const { say, site } = context;
    /** While something is typed, a tap beside only ends that, which may bring a question. @param {PointerEvent} event */
    const closeIfBeside = (event) => {
      const isTyping = this.renderRoot.querySelector("energy-arbiter-number:focus-within");
      if (event.target === this.#dialog && !isTyping) this.#dialog?.close();
    };
    return html`
      <dialog aria-labelledby="name" style="--tone: ${toneOf(site, device)}" @pointerdown=${closeIfBeside} @close=${() => this.dispatchEvent(new Event("closed"))}>
        <header>
          <div class="row">
            <ha-icon icon=${ICONS[device.type]}></ha-icon>
            <h2 class="grow clip" id="name">${device.name}</h2>
            <button class="icon-button" aria-label=${say.text("close")} @click=${() => this.#dialog?.close()}><ha-icon icon="mdi:close"></ha-icon></button>
          </div>
          ${this.refusal ? html`<p class="notice error" role="alert"><span>${this.refusal}</span></p>` : nothing}
        </header>
        <div class="stack">
          <p class="wrap reason">${device.sentence}</p>
          ${renderModes(device, context)}
          ${device.mode ? html`<p class="quiet">${say.text(`hint_${device.mode}`)}</p>` : nothing}
          ${PARTS[device.type](device, context)}
          ${device.type === "inverter" ? nothing : stepsRow(device.entities.priority, { label: "priority", hint: "priority_hint" }, context)}
          ${commissioning(device, context)}
        </div>
      </dialog>`;
  }

  static styles = [
    baseStyles,
    css`
      :host { display: contents; }
      dialog {
        width: 440px; max-width: 100%; max-height: 92dvh; padding: 0; border: 0; border-radius: 20px;
        background: var(--card-background-color); color: inherit; overscroll-behavior: contain;
      }
      dialog::backdrop { background: rgb(0 0 0 / 45%); }
      header { position: sticky; top: 0; z-index: 2; padding: 10px 10px 4px 20px; background: inherit; }
      header > .row > ha-icon { color: var(--tone); }
      header .notice { margin-right: 10px; }
      h2 { font-size: 20px; }
      .stack { gap: 6px; padding: 0 20px max(20px, env(safe-area-inset-bottom)); }
      /* Two lines, so that a longer reason does not move what is being touched. */
      .reason { min-height: 2lh; }
      .test { margin-top: 6px; padding-top: 8px; border-top: 1px solid var(--divider-color); }
      @media (max-width: 500px) { dialog { width: 100%; margin-bottom: 0; border-radius: 20px 20px 0 0; } }
    `,
  ];
}

customElements.define("energy-arbiter-settings", SettingsSheet);
