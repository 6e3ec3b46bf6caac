import { css, html, nothing, repeat } from "./vendor/lit.js";
import { deviceStyles, renderDevice } from "./device.js";
import { devicesOf, flowStyles, renderFlow, takesPower } from "./flow.js";
import { LiveElement, SETTINGS_URL } from "./live-element.js";
import { outlookStyles, renderOutlook } from "./outlook.js";
import "./plan.js";
import { renderFuses, renderPriorities, renderSessions, renderTimeline, sectionStyles } from "./sections.js";
import { baseStyles } from "./styles.js";

const HISTORY_EVERY_MS = 5000;

class Panel extends LiveElement {
  static properties = { narrow: { type: Boolean }, entryId: { state: true }, history: { state: true }, filter: { state: true } };

  #askedAt = 0;

  updated() {
    const site = this.siteFor(this.entryId);
    if (!site?.running || Date.now() - this.#askedAt < HISTORY_EVERY_MS) return;
    this.#askedAt = Date.now();
    const message = { type: "energy_arbiter/history", entry_id: site.entry_id, language: this.hass.locale.language };
    // A site that is reloading refuses; the next round asks again.
    this.hass.callWS(message).then((history) => (this.history = history), () => {});
  }

  #chooseSite(event) {
    this.entryId = event.target.value;
    this.history = this.filter = undefined;
    this.#askedAt = 0;
  }

  async #download() {
    const { path } = await this.hass.callWS({ type: "auth/sign_path", path: "/api/energy_arbiter/sessions.csv" });
    Object.assign(document.createElement("a"), { href: this.hass.hassUrl(path), download: "" }).click();
  }

  #toolbar(site) {
    const { text } = this.say;
    const openMenu = () => this.dispatchEvent(new Event("hass-toggle-menu", { bubbles: true, composed: true }));
    const hidden = this.narrow || this.hass.dockedSidebar === "always_hidden";
    return html`
      <header class="row">
        ${hidden ? html`<button class="icon-button" aria-label=${text("menu")} @click=${openMenu}><ha-icon icon="mdi:menu"></ha-icon></button>` : nothing}
        <h1 class="grow clip">Energy Arbiter</h1>
        ${this.live?.sites.length > 1
          ? html`<select aria-label=${text("site")} @change=${this.#chooseSite}>
              ${this.live.sites.map((item) => html`<option value=${item.entry_id} ?selected=${item === site}>${item.name}</option>`)}
            </select>`
          : nothing}
        ${this.hass.user.is_admin
          ? html`<a class="icon-button" href=${SETTINGS_URL} aria-label=${text("settings")}><ha-icon icon="mdi:cog"></ha-icon></a>`
          : nothing}
      </header>`;
  }

  #section(key, content, action = nothing) {
    return html`
      <section class="card" aria-labelledby=${key}>
        <div class="row heading"><h2 class="grow" id=${key}>${this.say.text(key)}</h2>${action}</div>
        ${content}
      </section>`;
  }

  #past(devices) {
    if (!this.history) return nothing;
    const { say, filter } = this;
    const { timeline, sessions } = this.history;
    const choice = html`
      <select aria-label=${say.text("all_devices")} @change=${(event) => (this.filter = event.target.value)}>
        <option value="">${say.text("all_devices")}</option>
        ${devices.map((device) => html`<option value=${device.key}>${device.name}</option>`)}
      </select>`;
    const download = html`<button class="button" @click=${this.#download}>${say.text("download")}</button>`;
    return html`
      ${this.#section("timeline", renderTimeline(timeline.filter((item) => !filter || item.device === filter), say), choice)}
      ${this.#section("sessions", renderSessions(sessions, say), sessions.length ? download : nothing)}`;
  }

  #site(site) {
    const { say, context } = this;
    const devices = devicesOf(site);
    const ranked = devices.filter(takesPower);
    const plan = (device) => device.plan && html`<energy-arbiter-plan .device=${device} .context=${context}></energy-arbiter-plan>`;
    return html`
      ${this.notices(site)}
      <div class="columns">
        <div class="stack">
          <section class="card now">${renderFlow(site, say)}</section>
          ${this.history ? this.#section("outlook", renderOutlook(this.history.outlook, say)) : nothing}
          ${this.#section("fuses", renderFuses(site.circuits, say))}
        </div>
        <div class="stack wide">
          <div class="tiles devices">
            ${repeat(devices, (device) => device.key, (device) => html`<div class="card">${renderDevice(device, context, plan(device))}</div>`)}
            ${devices.length ? nothing : html`<div class="card"><p class="empty">${say.text("no_devices")} ${this.settingsLink()}</p></div>`}
          </div>
          <div class="tiles later">
            ${ranked.length > 1 ? this.#section("priorities", renderPriorities(ranked, context)) : nothing}
            ${devices.length ? this.#past(devices) : nothing}
          </div>
        </div>
      </div>`;
  }

  render() {
    if (!this.say) return nothing;
    const site = this.siteFor(this.entryId);
    return html`${this.#toolbar(site)}<main>${this.placeholder(site) ?? this.#site(site)}</main>`;
  }

  static styles = [baseStyles, flowStyles, deviceStyles, sectionStyles, outlookStyles, css`
    :host { min-height: 100vh; background: var(--primary-background-color); }
    header {
      position: sticky; top: 0; z-index: 2; height: var(--header-height, 56px); padding: 0 12px;
      border-bottom: 1px solid var(--divider-color);
      background: var(--app-header-background-color); color: var(--app-header-text-color);
    }
    h1 { margin: 0 4px; font-size: 20px; font-weight: 400; }
    select { max-width: 45%; min-height: 36px; color: var(--primary-text-color); }
    main { container-type: inline-size; max-width: 1400px; margin: auto; padding: 16px; }
    /* The button that was refused may be far down the page. */
    .refusal { position: sticky; top: calc(var(--header-height, 56px) + 8px); z-index: 1; }
    .notice { margin-bottom: 12px; }
    .card {
      display: grid; grid-template-columns: minmax(0, 1fr); gap: 10px; align-content: start; padding: 16px;
      border: 1px solid var(--ha-card-border-color, var(--divider-color)); border-radius: var(--ha-card-border-radius, 12px);
      background: var(--ha-card-background, var(--card-background-color));
    }
    .heading { min-height: 36px; margin-top: -6px; }
    .columns, .stack, .tiles { display: grid; grid-template-columns: minmax(0, 1fr); gap: 16px; align-content: start; }
    .tiles { grid-template-columns: repeat(auto-fit, minmax(min(320px, 100%), 1fr)); }
    .later { align-items: start; }
    .tiles > [aria-labelledby="sessions"] { grid-column: 1 / -1; }
    /* In one column, the devices come straight after the flow. */
    .stack { display: contents; }
    .now { order: -2; }
    .devices { order: -1; }
    @container (min-width: 800px) {
      .columns { grid-template-columns: minmax(360px, 1fr) 2fr; }
      .stack { display: grid; }
    }
  `];
}

customElements.define("energy-arbiter-panel", Panel);
