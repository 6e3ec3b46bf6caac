// The rows that show and change one entity each. A device that lacks the entity lacks the row.
/** @import { Context, TextKey } from "./types.js" */
import "./number-field.js";
import { fieldOf } from "./site.js";
import { html, live, nothing } from "./vendor/lit.js";

/** @typedef {{ label: TextKey, hint?: TextKey }} Words */
/** @typedef {(entityId: string | null | undefined, words: Words, context: Context) => unknown} Row */

/** @type {(words: Words, context: Context, control: unknown) => unknown} */
const row = ({ label, hint }, { say }, control) => html`
  <label class="setting"><span class="grow">${say.text(label)}${hint ? html`<small>${say.text(hint)}</small>` : nothing}</span>${control}</label>`;

/** @type {(choices: [string, string][], chosen: string, isLocked: boolean, choose: (value: string) => unknown) => unknown} */
const dropdown = (choices, chosen, isLocked, choose) => html`
  <select ?disabled=${isLocked} @change=${(/** @type {Event} */ event) => choose(fieldOf(event).value)}>
    ${choices.map(([value, name]) => html`<option value=${value} .selected=${live(value === chosen)}>${name}</option>`)}
  </select>`;

/** @type {Row} */
export function switchRow(entityId, words, context) {
  const state = context.hass.states[entityId ?? ""];
  if (!state) return nothing;
  /** @param {Event} event */
  const flip = (event) => context.act(`switch.turn_${fieldOf(event).checked ? "on" : "off"}`, { entity_id: entityId });
  const control = html`<input type="checkbox" role="switch" .checked=${live(state.state === "on")} ?disabled=${context.locked} @change=${flip} />`;
  return row(words, context, control);
}

/** @type {Row} */
export function vehicleRow(entityId, words, context) {
  const state = context.hass.states[entityId ?? ""];
  if (!state || state.state === "unavailable") return nothing;
  /** @type {[string, string][]} */
  const choices = (state.attributes.options ?? []).map((name) => [
    name,
    name === "guest" ? context.say.text("guest") : name,
  ]);
  /** @param {string} option */
  const choose = (option) => context.act("select.select_option", { entity_id: entityId, option });
  return row(words, context, dropdown(choices, state.state, context.locked, choose));
}

/** A number with few values, which are picked from a list. @type {(...args: [...Parameters<Row>, unit?: string, step?: number]) => unknown} */
export function stepsRow(entityId, words, context, unit = "", step = 1) {
  const state = context.hass.states[entityId ?? ""];
  const present = Number(state?.state);
  if (!state || !Number.isFinite(present)) return nothing;
  const { min = 0, max = 0 } = state.attributes;
  const steps = Array.from({ length: Math.floor((max - min) / step) + 1 }, (_, index) => Math.ceil(min) + index * step);
  const values = [...new Set([...steps.filter((value) => value <= max), present])].sort((a, b) => a - b);
  /** @param {number} value */
  const name = (value) => (unit === "h" ? context.say.duration(value * 3600) : context.say.amount(value, unit));
  /** @param {string} value */
  const choose = (value) => context.act("number.set_value", { entity_id: entityId, value: Number(value) });
  return row(
    words,
    context,
    dropdown(
      values.map((value) => [String(value), name(value)]),
      String(present),
      context.locked,
      choose,
    ),
  );
}

/** @type {Row} */
export function priceRow(entityId, words, context) {
  const { say, site, hass } = context;
  if (!hass.states[entityId ?? ""]) return nothing;
  // Without a price to go by, a kWh is taken to cost about what it does in euros or dollars.
  const usual = Math.max(Math.abs(site.import_price ?? 0), 0.3);
  /** Cents that were typed as the main currency. @param {number} value */
  const meant = (value) => (Math.abs(value) >= 10 * usual ? value / 100 : undefined);
  const hint =
    site.import_price == null ? say.text("no_price") : say.text("price_now", { price: say.price(site.import_price) });
  return html`
    <energy-arbiter-number .entityId=${entityId} .label=${say.text(words.label)} .hint=${hint} .unit=${say.priceUnit} .meant=${meant} .context=${context}>
    </energy-arbiter-number>`;
}

/** By the clock of the house. It is sent with a button, as a half-typed moment would start a run. @type {Row} */
export function momentRow(entityId, words, context) {
  const { say, hass, act, locked } = context;
  const state = hass.states[entityId ?? ""];
  if (!state) return nothing;
  const value = Date.parse(state.state) ? `${say.isoDay(state.state)}T${say.isoTime(state.state)}` : "";
  /** @param {SubmitEvent} event */
  const send = (event) => {
    event.preventDefault();
    const typed = new FormData(/** @type {HTMLFormElement} */ (event.target)).get("moment");
    act("datetime.set_value", { entity_id: entityId, datetime: String(typed).replace("T", " ") });
  };
  return html`
    <form @submit=${send}>
      ${row(words, context, html`<input name="moment" type="datetime-local" required .value=${value} ?disabled=${locked} />`)}
      ${locked ? nothing : html`<button class="button">${say.text("ask_for_run")}</button>`}
    </form>`;
}
