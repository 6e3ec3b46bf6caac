import { css, html, nothing, repeat } from "./vendor/lit.js";
import { deviceStyles, renderDevice } from "./device.js";
import { devicesOf, flowStyles, renderFlow } from "./flow.js";
import { LiveElement } from "./live-element.js";
import { baseStyles } from "./styles.js";

class Card extends LiveElement {
  static properties = { config: { state: true } };

  static getConfigForm() {
    return {
      schema: [
        { name: "config_entry_id", selector: { config_entry: { integration: "energy_arbiter" } } },
        { name: "devices", selector: { device: { multiple: true, filter: { integration: "energy_arbiter" } } } },
      ],
    };
  }

  setConfig(config) {
    if (config.devices && !Array.isArray(config.devices)) throw new Error("devices must be a list of device ids");
    this.config = config;
  }

  getCardSize() {
    return 5 + 3 * Object.keys(this.siteFor(this.config.config_entry_id)?.devices ?? {}).length;
  }

  #site(site) {
    const chosen = this.config.devices;
    const devices = devicesOf(site).filter((device) => !chosen?.length || chosen.includes(device.device_id));
    return html`
      ${this.notices(site)} ${renderFlow(site, this.say)}
      ${repeat(devices, (device) => device.key, (device) => renderDevice(device, this.context))}`;
  }

  render() {
    if (!this.say || !this.config) return nothing;
    const site = this.siteFor(this.config.config_entry_id);
    return html`<ha-card><div class="content">${this.placeholder(site) ?? this.#site(site)}</div></ha-card>`;
  }

  static styles = [baseStyles, flowStyles, deviceStyles, css`
    .content { display: grid; grid-template-columns: minmax(0, 1fr); gap: 14px; padding: 16px; }
    .device { padding-top: 14px; border-top: 1px solid var(--divider-color); }
  `];
}

customElements.define("energy-arbiter-card", Card);
(window.customCards ??= []).push({
  type: "energy-arbiter-card",
  name: "Energy Arbiter",
  description: "The power flow, and each device's mode and reason.",
  preview: true,
});
