/** @import { Context } from "./types.js" */
import { fieldOf, GIVEN } from "./site.js";
import { baseStyles } from "./styles.js";
import { css, html, LitElement, live, nothing } from "./vendor/lit.js";

/**
 * A number entity in percent that is dragged along the bar. Its `zone` is tinted.
 * @typedef {{ entityId: string | undefined, label: string, zone: "below" | "above", tone?: string }} Handle
 */

/** A fill level with up to two handles: the first above the bar and the second below, so neither hides the other. */
class LevelBar extends LitElement {
  static properties = {
    percent: {},
    label: {},
    handles: {},
    context: {},
    dragged: { state: true },
    battery: { type: Boolean, reflect: true },
  };

  constructor() {
    super();
    /** @type {number | null} */
    this.percent = null;
    this.label = "";
    /** @type {Handle[]} */
    this.handles = [];
    /** @type {Context} */
    this.context = GIVEN;
    /** By entity: the values that Home Assistant has yet to confirm. @type {Record<string, number>} */
    this.dragged = {};
  }

  /** @type {(entityId: string, value: number) => Promise<void>} */
  async #commit(entityId, value) {
    await this.context.act("number.set_value", { entity_id: entityId, value });
    const { [entityId]: latest, ...others } = this.dragged;
    if (latest === value) this.dragged = others;
  }

  /** @param {Handle} handle */
  #resolve(handle) {
    const state = this.context.hass.states[handle.entityId ?? ""];
    const value = state && (this.dragged[state.entity_id] ?? Number(state.state));
    return state && value != null && Number.isFinite(value) ? [{ ...handle, state, value }] : [];
  }

  render() {
    const { say, locked } = this.context;
    const handles = this.handles.flatMap((handle) => this.#resolve(handle));
    const percent = Math.min(Math.max(this.percent ?? 0, 0), 100);
    const [above, below] = handles.map(({ state, value, label, tone }) => {
      /** @param {Event} event */
      const drag = (event) => {
        this.dragged = {
          ...this.dragged,
          [state.entity_id]: Math.max(fieldOf(event).valueAsNumber, state.attributes.min ?? 0),
        };
      };
      return html`
        <div class="handle" style="--handle: ${tone ?? "var(--primary-text-color)"}">
          <span class="quiet figure" aria-hidden="true" style="left: ${value}%; translate: -${value}%">${label} <b>${say.percent(value)}</b></span>
          <input
            type="range" min="0" max="100" aria-label=${label} aria-valuetext=${say.percent(value)} ?disabled=${locked}
            .value=${live(String(value))} @input=${drag} @change=${() => this.#commit(state.entity_id, this.dragged[state.entity_id] ?? value)}
          />
        </div>`;
    });
    return html`
      ${above ?? nothing}
      <div class="bar" role="meter" aria-label=${this.label} aria-valuenow=${percent} aria-valuetext=${say.percent(this.percent)}>
        ${handles.map(
          ({ zone, value, tone }) => html`
            <i class=${zone} style="--handle: ${tone ?? "var(--secondary-text-color)"}; width: ${zone === "below" ? value : 100 - value}%"></i>`,
        )}
        <div style="width: ${percent}%"></div>
        ${this.hasAttribute("battery") ? html`<b class="figure">${say.percent(this.percent)}</b>` : nothing}
      </div>
      ${below ?? nothing}`;
  }

  static styles = [
    baseStyles,
    css`
      :host { position: relative; --height: 10px; }
      :host([battery]) { --height: 48px; margin-right: 8px; }
      .bar { position: relative; height: var(--height); border-radius: 5px; }
      .bar > div { border-radius: 0; }
      .bar i {
        position: absolute; height: 100%; opacity: 0.55;
        background: repeating-linear-gradient(135deg, var(--handle) 0 1.5px, transparent 1.5px 6px);
      }
      .bar .above { right: 0; }
      .bar b { position: absolute; inset: 0; display: grid; place-items: center; font-size: 18px; }
      :host([battery]) .bar { border-radius: 8px; outline: 2px solid var(--secondary-text-color); }
      :host([battery]) .bar > div { opacity: 0.6; }
      :host([battery])::after {
        content: ""; position: absolute; left: 100%; top: calc(50% - 9px); width: 8px; height: 18px;
        border-radius: 0 4px 4px 0; background: var(--secondary-text-color);
      }
      .handle { position: relative; height: 28px; }
      .handle span { position: absolute; top: 0; line-height: 18px; }
      .bar + .handle span { top: auto; bottom: 0; }
      :host([battery]) .handle { height: 34px; }
      /* The thumb's middle has to reach both ends of the bar. Only the thumb takes a touch, so scrolling moves nothing. */
      input {
        position: absolute; z-index: 1; left: -16px; top: calc(100% - 11px); width: calc(100% + 32px); height: 32px; margin: 0;
        appearance: none; background: none; pointer-events: none; touch-action: pan-y;
        --thumb: radial-gradient(circle, var(--surface) 5px, var(--handle) 6px 9px, transparent 10px);
      }
      :host([battery]) input { top: calc(100% - 16px); }
      .bar + .handle input { top: -21px; }
      :host([battery]) .bar + .handle input { top: -16px; }
      input:focus-visible { outline: none; }
      input::-webkit-slider-thumb { appearance: none; width: 32px; height: 32px; border-radius: 50%; background: var(--thumb); pointer-events: auto; cursor: ew-resize; }
      input::-moz-range-thumb { width: 32px; height: 32px; border: 0; border-radius: 50%; background: var(--thumb); pointer-events: auto; cursor: ew-resize; }
      input:focus-visible::-webkit-slider-thumb { outline: 2px solid var(--primary-color); }
      input:focus-visible::-moz-range-thumb { outline: 2px solid var(--primary-color); }
    `,
  ];
}

customElements.define("energy-arbiter-level", LevelBar);
