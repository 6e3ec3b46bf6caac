/** @import { Context, Failure, Hass, Live, Say, Site, TextKey } from "./types.js" */
import "./settings-sheet.js";
import { GIVEN, SETTINGS_URL } from "./site.js";
import { speaker } from "./speaker.js";
import { html, LitElement, nothing } from "./vendor/lit.js";

const RETRY_MS = 5000;

/** What the panel and the card share: the subscription, the actions, the notices and the settings. */
export class LiveElement extends LitElement {
  /** @type {import("lit").PropertyDeclarations} */
  static properties = {
    live: { state: true },
    failure: { state: true },
    refusal: { state: true },
    opened: { state: true },
  };

  /** @type {Hass} */
  #hass = GIVEN;
  /** @type {Promise<(() => void) | undefined> | undefined} */
  #subscription;
  /** @type {Say} */
  say = GIVEN;

  constructor() {
    super();
    /** @type {Live | undefined} */
    this.live = undefined;
    /** @type {string | undefined} */
    this.failure = undefined;
    /** @type {string | undefined} */
    this.refusal = undefined;
    /** The key of the device whose settings are shown. @type {string | undefined} */
    this.opened = undefined;
  }

  get hass() {
    return this.#hass;
  }

  // Home Assistant sets this on every state change in the house, so it must not render each time.
  set hass(hass) {
    const before = this.#hass;
    this.#hass = hass;
    if (hass.locale !== before?.locale || hass.config !== before?.config || hass.themes !== before?.themes) {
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
    this.opened = undefined;
    this.#subscribe();
  }

  get #language() {
    return { language: this.#hass.locale.language, decimal_mark: this.say.decimalMark };
  }

  #subscribe() {
    this.#subscription?.then((unsubscribe) => unsubscribe?.()).catch(() => {});
    this.#subscription = undefined;
    if (!this.isConnected || !this.#hass) return;
    /** @param {Live} live */
    const take = (live) => {
      this.live = live;
      this.failure = undefined;
    };
    const message = { type: "energy_arbiter/subscribe", ...this.#language };
    this.#subscription = this.#hass.connection.subscribeMessage(take, message).catch((error) => {
      this.failure = error.message ?? String(error);
      // After a restart, the integration may be there a little later than the connection.
      if (error.code === "unknown_command") setTimeout(() => this.#subscribe(), RETRY_MS);
      return undefined;
    });
  }

  /** @param {string | undefined} entryId */
  siteFor(entryId) {
    const sites = this.live?.sites ?? [];
    return sites.find((site) => site.entry_id === entryId) ?? sites.at(0);
  }

  /** In the user's language, where the error has a translation. @param {unknown} error */
  #explain = async (error) => {
    const { message, translation_domain: domain, translation_key: key, ...rest } = /** @type {Failure} */ (error);
    const localize = domain && key ? await this.#hass.loadBackendTranslation("exceptions", domain) : undefined;
    const words = localize?.(`component.${domain}.exceptions.${key}.message`, rest.translation_placeholders ?? {});
    return words || message || this.say.text("no_connection");
  };

  /** @type {Context["attempt"]} */
  #attempt = (action, data) => {
    const [domain, name] = action.split(".");
    return this.#hass.callService(domain, name, data, undefined, false).then(() => undefined, this.#explain);
  };

  /** @type {Context["act"]} */
  #act = async (action, data) => {
    this.refusal = await this.#attempt(action, data);
    this.requestUpdate();
    await this.updateComplete;
  };

  /** @type {(site: Site) => Context} */
  contextFor(site) {
    return {
      hass: this.#hass,
      site,
      say: this.say,
      locked: !this.live?.can_control,
      attempt: this.#attempt,
      act: this.#act,
      explain: this.#explain,
      ask: (command, data) =>
        this.#hass.callWS({ type: `energy_arbiter/${command}`, entry_id: site.entry_id, ...this.#language, ...data }),
      open: (key) => {
        this.opened = key;
        this.refusal = undefined;
      },
    };
  }

  settingsLink() {
    const { text } = this.say;
    return this.#hass.user.is_admin
      ? html`<a class="button" href=${SETTINGS_URL}>${text("open_settings")}</a>`
      : nothing;
  }

  /** What to show instead of a site that cannot be shown. @param {Site | undefined} site */
  placeholder(site) {
    const { text } = this.say;
    if (this.failure) return html`<p class="empty" role="alert">${text("failed", { cause: this.failure })}</p>`;
    if (!this.live) return html`<p class="empty">${text("loading")}</p>`;
    return html`<p class="empty">${site ? text("not_running", site) : text("no_site")} ${this.settingsLink()}</p>`;
  }

  /** @param {Context} context */
  sheet(context) {
    const device = this.opened && context.site.devices[this.opened];
    if (!device) return nothing;
    const close = () => {
      this.opened = this.refusal = undefined;
    };
    return html`
      <energy-arbiter-settings .device=${{ key: this.opened, ...device }} .context=${context} .refusal=${this.refusal} @closed=${close}>
      </energy-arbiter-settings>`;
  }

  /** @param {Context} context */
  notices({ site, locked }) {
    const { text, power } = this.say;
    /** @type {(kind: string, icon: string, words: string, action?: unknown) => unknown} */
    const notice = (kind, icon, words, action = nothing) => html`
      <div class="notice ${kind}" role=${kind.startsWith("error") ? "alert" : "status"}>
        <ha-icon icon=${icon}></ha-icon><span>${words}</span>${action}
      </div>`;
    /** @type {(key: TextKey, click: () => unknown) => unknown} */
    const button = (key, click) => html`<button class="button" @click=${click}>${text(key)}</button>`;
    const takeControl = () => this.#act("switch.turn_off", { entity_id: site.watch_only_entity });
    const dismiss = () => {
      this.refusal = undefined;
    };
    const mayTakeControl = !locked && site.watch_only_entity;
    return [
      this.refusal &&
        !this.opened &&
        notice("error refusal", "mdi:alert-circle", this.refusal, button("dismiss", dismiss)),
      site.meter_problem && notice("error", "mdi:alert", text(`meter_${site.meter_problem}`)),
      site.grid_limit_w != null &&
        notice("warning", "mdi:transmission-tower-off", text("dimmed", { power: power(site.grid_limit_w) })),
      site.watch_only &&
        notice("info", "mdi:eye", text("watching"), mayTakeControl ? button("take_control", takeControl) : nothing),
      locked && notice("info", "mdi:lock", text("read_only")),
    ].filter(Boolean);
  }
}
