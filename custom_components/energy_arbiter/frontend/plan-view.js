/** @import { Context, History, Holder, Plot } from "./types.js" */
import "./chart.js";
import "./level-bar.js";
import "./plan-editor.js";
import { outlookPlot } from "./outlook.js";
import { planSummary } from "./plan-summary.js";
import { Poller } from "./poller.js";
import { GIVEN, holdersOf } from "./site.js";
import { baseStyles } from "./styles.js";
import { css, html, LitElement, nothing, repeat } from "./vendor/lit.js";

const EVERY_MS = 10_000;

/** The plans, and the coming hours. `edited` is the key of the one whose form is open. */
class PlanView extends LitElement {
  static properties = { context: {}, edited: {} };

  /** @type {Poller<History>} */
  #history = new Poller(this, "history", EVERY_MS);
  /** @type {{ of?: History, plot?: Plot }} */
  #drawn = {};

  constructor() {
    super();
    /** @type {Context} */
    this.context = GIVEN;
    /** @type {string | undefined} */
    this.edited = undefined;
  }

  willUpdate() {
    this.#history.keep(this.context);
    const { answer } = this.#history;
    if (answer === this.#drawn.of) return;
    const deadlinesS = holdersOf(this.context.site).flatMap(({ plan }) =>
      plan.status === "none" ? [] : [Date.parse(plan.deadline) / 1000],
    );
    this.#drawn = { of: answer, plot: answer && outlookPlot(answer.outlook, this.context, deadlinesS) };
  }

  /** Also for a vehicle that is away. @param {Holder} holder */
  #levels(holder) {
    const { text } = this.context.say;
    const handles = [
      { entityId: holder.entities.limit_percent, label: text("limit"), zone: "above" },
      { entityId: holder.entities.min_percent, label: text("minimum_level"), zone: "below" },
    ];
    return html`<energy-arbiter-level .percent=${holder.level} .label=${text("level", holder)} .handles=${handles} .context=${this.context}></energy-arbiter-level>`;
  }

  /** @param {Holder} holder */
  #card(holder) {
    const { say, locked } = this.context;
    const isOpen = this.edited === holder.key && !locked;
    const toggle = () => {
      this.edited = isOpen ? undefined : holder.key;
    };
    /** @param {Event} event */
    const close = (event) => {
      /** @type {HTMLElement} */ (event.target).parentElement?.querySelector("button")?.focus();
      this.edited = undefined;
      this.#history.expire();
    };
    const level = holder.level == null ? nothing : html`<span class="quiet">${say.percent(holder.level)}</span>`;
    return html`
      <section class="card ${isOpen ? "open" : ""}" aria-label=${holder.name}>
        <button class="row summary" aria-expanded=${isOpen} ?disabled=${locked} @click=${toggle}>
          <ha-icon icon=${holder.is_vehicle ? "mdi:car-electric" : "mdi:ev-station"}></ha-icon>
          <span class="grow">
            <span class="name clip"><b>${holder.name}</b> ${level}</span>
            ${locked && holder.plan.status === "none" ? say.text("no_plan") : planSummary(holder.plan, say)}
          </span>
          ${locked ? nothing : html`<ha-icon icon=${isOpen ? "mdi:chevron-up" : "mdi:chevron-down"}></ha-icon>`}
        </button>
        ${holder.is_vehicle ? this.#levels(holder) : nothing}
        ${isOpen ? html`<energy-arbiter-plan .holder=${holder} .context=${this.context} @done=${close}></energy-arbiter-plan>` : nothing}
      </section>`;
  }

  render() {
    const { say, site, locked } = this.context;
    const { plot } = this.#drawn;
    const holders = holdersOf(site);
    const isEditing = !locked && holders.some((holder) => holder.key === this.edited);
    const outlook = html`
      <section class="card stack" aria-labelledby="outlook">
        <h2 id="outlook">${say.text("outlook")}</h2>
        ${plot ? html`<energy-arbiter-chart .plot=${plot} .say=${say}></energy-arbiter-chart>` : html`<p class="empty">${say.text(this.#history.whyEmpty("no_outlook"))}</p>`}
      </section>`;
    return html`
      <div class="stack">
        <div class="plans">${repeat(
          holders,
          (holder) => holder.key,
          (holder) => this.#card(holder),
        )}</div>
        ${isEditing ? nothing : outlook}
      </div>`;
  }

  static styles = [
    baseStyles,
    css`
      .plans { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(320px, 100%), 1fr)); gap: 12px; }
      .plans:not(:has(section)) { display: none; }
      .plans .card { padding-block: 8px; }
      energy-arbiter-level { --tone: var(--charge_point); }
      .open { grid-column: 1 / -1; }
      .summary { width: 100%; min-height: 48px; }
      .summary ha-icon { color: var(--secondary-text-color); }
      .name { display: block; font-size: 16px; }
    `,
  ];
}

customElements.define("energy-arbiter-plan-view", PlanView);
