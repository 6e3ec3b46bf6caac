/** @import { Context, Site } from "./types.js" */
import "./history-view.js";
import "./plan-view.js";
import { LiveElement } from "./live-element.js";
import { nowStyles, renderNow } from "./now-view.js";
import { fieldOf, PANEL_URL, SETTINGS_URL } from "./site.js";
import { baseStyles } from "./styles.js";
import { css, html, nothing } from "./vendor/lit.js";

/** @type {["now" | "plan" | "history", string][]} */
const VIEWS = [
  ["now", "mdi:flash"],
  ["plan", "mdi:calendar-clock"],
  ["history", "mdi:chart-line"],
];

/** Its address names the view, and after `plan` perhaps whose plan is edited. */
class Panel extends LiveElement {
  static properties = { narrow: { type: Boolean }, route: {}, entryId: { state: true } };

  constructor() {
    super();
    this.narrow = false;
    this.route = { path: "" };
    /** @type {string | undefined} */
    this.entryId = undefined;
  }

  get #place() {
    const [, name, key] = this.route.path.split("/");
    return { view: VIEWS.find(([view]) => view === name)?.[0] ?? "now", key };
  }

  willUpdate() {
    const { key } = this.#place;
    // A card of any site may have led here.
    const owner = this.live?.sites.find((site) => site.running && (key in site.devices || key in site.vehicles));
    this.entryId ??= owner?.entry_id;
  }

  /** @param {Site | undefined} site */
  #toolbar(site) {
    const { text } = this.say;
    const sites = this.live?.sites ?? [];
    const openMenu = () => this.dispatchEvent(new Event("hass-toggle-menu", { bubbles: true, composed: true }));
    const hasNoSidebar = this.narrow || this.hass.dockedSidebar === "always_hidden";
    const choice = html`
      <select aria-label=${text("site")} @change=${(/** @type {Event} */ event) => Object.assign(this, { entryId: fieldOf(event).value })}>
        ${sites.map((item) => html`<option value=${item.entry_id} ?selected=${item === site}>${item.name}</option>`)}
      </select>`;
    return html`
      <header class="row">
        ${hasNoSidebar ? html`<button class="icon-button" aria-label=${text("menu")} @click=${openMenu}><ha-icon icon="mdi:menu"></ha-icon></button>` : nothing}
        <h1 class="clip">Energy Arbiter</h1>
        <nav class="grow">
          ${VIEWS.map(
            ([view, icon]) => html`
              <a href="${PANEL_URL}/${view}" aria-current=${view === this.#place.view ? "page" : "false"}><ha-icon icon=${icon}></ha-icon>${text(view)}</a>`,
          )}
        </nav>
        ${sites.length > 1 ? choice : nothing}
        ${this.hass.user.is_admin ? html`<a class="icon-button" href=${SETTINGS_URL} aria-label=${text("settings")}><ha-icon icon="mdi:cog"></ha-icon></a>` : nothing}
      </header>`;
  }

  /** @param {Context} context */
  #view(context) {
    const { view, key } = this.#place;
    if (view === "plan")
      return html`<energy-arbiter-plan-view .context=${context} .edited=${key}></energy-arbiter-plan-view>`;
    if (view === "history")
      return html`<energy-arbiter-history-view .context=${context}></energy-arbiter-history-view>`;
    return renderNow(context, this.narrow, this.settingsLink());
  }

  render() {
    if (!this.say) return nothing;
    const site = this.siteFor(this.entryId);
    const context = site?.running && !this.failure ? this.contextFor(site) : undefined;
    return html`
      ${this.#toolbar(site)}
      <main class="stack">${context ? [this.notices(context), this.#view(context)] : this.placeholder(site)}</main>
      ${context ? this.sheet(context) : nothing}`;
  }

  static styles = [
    baseStyles,
    nowStyles,
    css`
      :host { min-height: 100vh; background: var(--primary-background-color); }
      header.row {
        position: sticky; top: 0; z-index: 3; gap: 4px; height: var(--header-height, 56px); padding: 0 8px;
        border-bottom: 1px solid var(--divider-color);
        background: var(--app-header-background-color); color: var(--app-header-text-color);
      }
      h1 { margin: 0 24px 0 8px; font-size: 20px; font-weight: 400; }
      header select { max-width: 25%; min-height: 36px; color: var(--primary-text-color); }
      nav { display: flex; height: 100%; }
      nav a { display: flex; align-items: center; justify-content: center; gap: 8px; padding: 0 16px; color: inherit; opacity: 0.75; text-decoration: none; }
      nav a:focus-visible { outline-offset: -4px; }
      nav [aria-current="page"] { opacity: 1; font-weight: 500; box-shadow: inset 0 -3px var(--primary-color); }
      main { container-type: inline-size; max-width: 1400px; margin: auto; padding: 12px; }
      /* The button that was refused may be far down the page. */
      .refusal { position: sticky; top: calc(var(--header-height, 56px) + 8px); z-index: 2; }
      @media (max-width: 700px) {
        h1 { position: absolute; clip-path: inset(50%); }
        nav a { flex: 1; flex-direction: column; gap: 0; padding: 0; font-size: 12px; }
      }
    `,
  ];
}

customElements.define("energy-arbiter-panel", Panel);
