/** @import { Context } from "./types.js" */
import { fieldOf, GIVEN } from "./site.js";
import { parseNumber } from "./speaker.js";
import { baseStyles } from "./styles.js";
import { css, html, LitElement, live, nothing } from "./vendor/lit.js";

/** A number entity as a text field, as a browser's number field would turn 0,30 into 30. */
class NumberField extends LitElement {
  static properties = {
    entityId: {},
    label: {},
    hint: {},
    unit: {},
    meant: {},
    context: {},
    typed: { state: true },
    problem: { state: true },
  };

  constructor() {
    super();
    this.entityId = "";
    this.label = "";
    this.hint = "";
    this.unit = "";
    /** What an unlikely value was most likely meant to be. @type {(value: number) => number | undefined} */
    this.meant = () => undefined;
    /** @type {Context} */
    this.context = GIVEN;
    /** @type {string | undefined} */
    this.typed = undefined;
    /** @type {unknown} */
    this.problem = undefined;
  }

  #check() {
    const { say, hass } = this.context;
    const { min = 0, max = 100 } = hass.states[this.entityId]?.attributes ?? {};
    const value = parseNumber(this.typed ?? "");
    const meant = this.meant(value);
    if (!(value >= min && value <= max)) {
      this.problem = say.text("out_of_range", { lowest: say.plain(min), highest: `${say.plain(max)} ${this.unit}` });
    } else if (meant === undefined) {
      this.#save(value);
    } else {
      this.problem = html`
        ${say.text("did_you_mean", { meant: `${say.plain(meant)} ${this.unit}` })}
        <button class="button" @click=${() => this.#save(meant)}>${say.text("use", { value: say.plain(meant) })}</button>
        <button class="button" @click=${() => this.#save(value)}>${say.text("keep", { value: say.plain(value) })}</button>`;
    }
  }

  /** @param {number} value */
  async #save(value) {
    this.problem = await this.context.attempt("number.set_value", { entity_id: this.entityId, value });
    // Until Home Assistant shows the new state, the field keeps what was saved.
    if (!this.problem) this.typed = this.context.say.plain(value);
  }

  render() {
    const { say, hass, locked } = this.context;
    const value = Number(hass.states[this.entityId]?.state);
    const saved = Number.isFinite(value) ? say.plain(value) : "";
    const isSettled = this.typed === saved && !this.matches(":focus-within");
    /** @param {Event} event */
    const type = (event) => {
      this.typed = fieldOf(event).value;
    };
    if (isSettled) queueMicrotask(() => Object.assign(this, { typed: undefined }));
    return html`
      <label class="setting">
        <span class="grow">${this.label}<small>${this.hint}</small></span>
        <input
          inputmode="decimal" autocomplete="off" aria-invalid=${Boolean(this.problem)} ?disabled=${locked}
          .value=${live(this.typed ?? saved)} @input=${type} @change=${this.#check}
        />
        <span class="quiet">${this.unit}</span>
      </label>
      ${this.problem ? html`<p class="troubled" role="alert">${this.problem}</p>` : nothing}`;
  }

  static styles = [baseStyles, css`input { width: 76px; text-align: end; }`];
}

customElements.define("energy-arbiter-number", NumberField);
