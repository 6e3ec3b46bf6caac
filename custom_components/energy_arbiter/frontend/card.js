/** @import { CardConfig, Context, TextKey } from "./types.js" */
import { deviceStyles, renderDevice } from "./device.js";
import { flowStyles, renderFlow } from "./flow.js";
import { LiveElement } from "./live-element.js";
import { devicesOf } from "./site.js";
import { textsIn } from "./speaker.js";
import { baseStyles } from "./styles.js";
import { css, html, nothing, repeat } from "./vendor/lit.js";

/** For what is asked before there is a card. Home Assistant keeps the page's language the user's. @param {TextKey} key */
const text = (key) => textsIn(document.documentElement.lang)[key];

class Card extends LiveElement {
  static properties = { config: { state: true } };

  constructor() {
    super();
    /** @type {CardConfig} */
    this.config = {};
  }

  static getConfigForm() {
    return {
      schema: [
        { name: "config_entry_id", selector: { config_entry: { integration: "energy_arbiter" } } },
        { name: "devices", selector: { device: { multiple: true, filter: { integration: "energy_arbiter" } } } },
        { name: "show_flow", default: true, selector: { boolean: {} } },
        { name: "show_plans", default: true, selector: { boolean: {} } },
      ],
      /** @param {{ name: keyof CardConfig }} field */
      computeLabel: ({ name }) => text(`card_${name}`),
    };
  }

  static getStubConfig() {
    return { show_flow: true, show_plans: true };
  }

  /** @param {CardConfig} config */
  setConfig(config) {
    if (config.devices && !Array.isArray(config.devices)) throw new Error(text("card_bad_devices"));
    this.config = config;
  }

  getCardSize() {
    const count =
      this.config.devices?.length || Object.keys(this.siteFor(this.config.config_entry_id)?.devices ?? {}).length;
    return (this.config.show_flow === false ? 1 : 5) + 3 * count;
  }

  /** @param {Context} context */
  #site(context) {
    const { devices: chosen, show_flow: showsFlow = true, show_plans: showsPlans = true } = this.config;
    const devices = devicesOf(context.site).filter((device) => !chosen?.length || chosen.includes(device.device_id));
    return html`
      ${this.notices(context)} ${showsFlow ? renderFlow(context) : nothing}
      ${repeat(
        devices,
        (device) => device.key,
        (device) => renderDevice(device, context, showsPlans),
      )} ${this.sheet(context)}`;
  }

  render() {
    if (!this.say) return nothing;
    const site = this.siteFor(this.config.config_entry_id);
    const content = site?.running && !this.failure ? this.#site(this.contextFor(site)) : this.placeholder(site);
    return html`<ha-card><div class="stack content">${content}</div></ha-card>`;
  }

  static styles = [
    baseStyles,
    flowStyles,
    deviceStyles,
    css`
      .content { padding: 16px; }
      .device:not(:first-child) { padding-top: 12px; border-top: 1px solid var(--divider-color); }
    `,
  ];
}

customElements.define("energy-arbiter-card", Card);
window.customCards ??= [];
window.customCards.push({
  type: "energy-arbiter-card",
  name: "Energy Arbiter",
  get description() {
    return text("card_description");
  },
  preview: true,
});
