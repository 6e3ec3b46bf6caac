import { LitElement, html, nothing } from "./vendor/lit.js";
import { speaker } from "./texts.js";

export const SETTINGS_URL = "/config/integrations/integration/energy_arbiter";

/** What the panel and the card share: the subscription, the actions and the notices. */
export class LiveElement extends LitElement {
  static properties = { live: { state: true }, failure: { state: true }, refusal: { state: true } };

  #hass;
  #subscription;

  get hass() {
    return this.#hass;
  }

  // Home Assistant sets this on every state change in the house, so it must not render each time.
  set hass(hass) {
    const changed = hass.locale !== this.#hass?.locale;
    this.#hass = hass;
    if (changed) {
      this.say = speaker(hass);
      this.#subscribe();
    }
  }

  connectedCallback() {
    super.connectedCallback();
    this.#subscribe();
  }

  disconnectedCallback() {
    super.disconnectedCallback();
    this.#subscribe();
  }

  #subscribe() {
    this.#subscription?.then((unsubscribe) => unsubscribe?.()).catch(() => {});
    this.#subscription = undefined;
    if (!this.isConnected || !this.#hass) return;
    const message = { type: "energy_arbiter/subscribe", language: this.#hass.locale.language };
    const take = (live) => {
      this.live = live;
      this.failure = undefined;
    };
    this.#subscription = this.#hass.connection.subscribeMessage(take, message).catch((error) => {
      this.failure = error.message ?? String(error);
      // After a restart, the integration may be there a little later than the connection.
      if (error.code === "unknown_command") setTimeout(() => this.#subscribe(), 5000);
    });
  }

  siteFor(entryId) {
    const sites = this.live?.sites ?? [];
    return sites.find((site) => site.entry_id === entryId) ?? sites[0];
  }

  /** Calls an action, and shows why if it is refused. Resolves to whether it went through. */
  act = async (action, data) => {
    try {
      await this.#hass.callService(...action.split("."), data, undefined, false);
      this.refusal = undefined;
      return true;
    } catch (error) {
      this.refusal = error.message ?? String(error);
      return false;
    }
  };

  get context() {
    return { say: this.say, act: this.act, locked: !this.live.can_control };
  }

  settingsLink() {
    return this.#hass.user.is_admin ? html`<a class="button" href=${SETTINGS_URL}>${this.say.text("open_settings")}</a>` : nothing;
  }

  /** What to show instead of a site that cannot be shown. */
  placeholder(site) {
    const { text } = this.say;
    if (this.failure) return html`<p class="empty" role="alert">${text("failed", { cause: this.failure })}</p>`;
    if (!this.live) return html`<p class="empty">${text("loading")}</p>`;
    if (site?.running) return undefined;
    return html`<p class="empty">${site ? text("not_running", site) : text("no_site")} ${this.settingsLink()}</p>`;
  }

  notices(site) {
    const { text, power } = this.say;
    const notice = (kind, icon, words, action = nothing) => html`
      <div class="notice ${kind}" role=${kind.startsWith("error") ? "alert" : "status"}>
        <ha-icon icon=${icon}></ha-icon><span>${words}</span>${action}
      </div>`;
    const button = (key, click) => html`<button class="button" @click=${click}>${text(key)}</button>`;
    const takeControl = () => this.act("switch.turn_off", { entity_id: site.watch_only_entity });
    return [
      this.refusal && notice("error refusal", "mdi:alert-circle", this.refusal, button("dismiss", () => (this.refusal = undefined))),
      site.meter_problem && notice("error", "mdi:alert", text("meter", { problem: text(`meter_${site.meter_problem}`) })),
      site.grid_limit_w != null && notice("warning", "mdi:transmission-tower-off", text("dimmed", { power: power(site.grid_limit_w) })),
      site.watch_only && notice("info", "mdi:eye", text("watch_only"), this.live.can_control ? button("take_control", takeControl) : nothing),
      !this.live.can_control && notice("info", "mdi:lock", text("read_only")),
    ].filter(Boolean);
  }
}
