/** @import { Context, History, Month, Say, Session, TextKey, VehicleSessions } from "./types.js" */
import "./day.js";
import { Poller } from "./poller.js";
import { fieldOf, GIVEN } from "./site.js";
import { baseStyles } from "./styles.js";
import { css, html, LitElement, nothing } from "./vendor/lit.js";

const HISTORY_EVERY_MS = 10_000;
const MONTHS_EVERY_MS = 300_000;
/** @type {TextKey[]} */
const PARTS = ["today", "months", "sessions"];

/** @type {(part: number | null, whole: number | null) => number | null} */
const percentOf = (part, whole) => (part == null || !whole ? null : Math.min((100 * part) / whole, 100));

/** @type {(figures: [TextKey, string][], say: Say) => unknown} */
const figureList = (figures, say) =>
  html`<dl>${figures.map(([key, value]) => html`<div><dt class="quiet">${say.text(key)}</dt><dd class="figure">${value}</dd></div>`)}</dl>`;

/** @type {(months: Month[], say: Say) => unknown} */
function renderMonths(months, say) {
  const mostKwh = Math.max(...months.map((month) => month.used_kwh ?? 0), 1);
  /** @param {number | null} value */
  const energy = (value) => say.amount(value && (value >= 100 ? Math.round(value) : value), "kWh");
  return html`
    <ol class="list" tabindex="0" aria-labelledby="months">
      ${months.map((month) => {
        const share = percentOf(month.solar_kwh, month.used_kwh);
        /** @type {[TextKey, string][]} */
        const figures = [
          ["used", energy(month.used_kwh)],
          ["solar", say.percent(share)],
          ["savings", say.money(month.savings)],
          ["into_cars", energy(month.charged_kwh)],
          ["solar", say.percent(percentOf(month.charged_solar_kwh, month.charged_kwh))],
          ["charging_cost", say.money(month.cost)],
        ];
        return html`
          <li class="stack">
            <h3>${say.month(month.start_s)}</h3>
            <div class="bar" style="width: ${(100 * (month.used_kwh ?? 0)) / mostKwh}%"><div style="width: ${share ?? 0}%"></div></div>
            ${figureList(figures, say)}
          </li>`;
      })}
    </ol>`;
}

/** @type {(vehicle: VehicleSessions, say: Say) => unknown} */
const renderTotals = (vehicle, say) => html`
  <li>
    <h3 class="clip">${vehicle.name ?? say.text("guest")}</h3>
    ${figureList(
      [
        ["sessions", say.number(vehicle.count)],
        ["energy", say.amount(vehicle.energy_kwh, "kWh")],
        ["solar", say.percent(percentOf(vehicle.solar_kwh, vehicle.energy_kwh))],
        ["cost", say.money(vehicle.cost)],
      ],
      say,
    )}
    ${vehicle.unpriced && vehicle.cost != null ? html`<p class="quiet">${say.text("unpriced", { count: vehicle.unpriced })}</p>` : nothing}
  </li>`;

/** @type {(sessions: Session[], say: Say) => unknown} */
function renderSessions(sessions, say) {
  /** @type {TextKey[]} */
  const columns = ["start", "car", "energy", "solar", "cost"];
  return html`
    <div class="list" tabindex="0">
      <table>
        <thead><tr class="quiet">${columns.map((key) => html`<th>${say.text(key)}</th>`)}</tr></thead>
        <tbody>
          ${sessions.map(
            (item) => html`
              <tr>
                <td>${say.dateAndTime(item.start)}${item.end ? nothing : html`<p class="quiet">${say.text("under_way")}</p>`}</td>
                <td>${item.vehicle ?? say.text("guest")}<p class="quiet">${item.charge_point}</p></td>
                <td>${say.amount(item.energy_kwh, "kWh")}</td>
                <td>${say.percent(item.solar_percent)}</td>
                <td>${say.money(item.cost, item.currency)}</td>
              </tr>`,
          )}
        </tbody>
      </table>
    </div>`;
}

/** Today, the months and the sessions. A phone shows one `part` at a time. */
class HistoryView extends LitElement {
  static properties = { context: {}, shown: { state: true }, vehicleKey: { state: true } };

  /** @type {Poller<History>} */
  #history = new Poller(this, "history", HISTORY_EVERY_MS);
  /** @type {Poller<{ months: Month[] }>} */
  #months = new Poller(this, "months", MONTHS_EVERY_MS);

  constructor() {
    super();
    /** @type {Context} */
    this.context = GIVEN;
    this.shown = PARTS[0];
    /** @type {string | undefined} */
    this.vehicleKey = undefined;
  }

  willUpdate() {
    this.#history.keep(this.context);
    this.#months.keep(this.context);
  }

  async #download() {
    const { hass } = this.context;
    /** @type {{ path: string }} */
    const { path } = await hass.callWS({ type: "auth/sign_path", path: "/api/energy_arbiter/sessions.csv" });
    Object.assign(document.createElement("a"), { href: hass.hassUrl(path), download: "" }).click();
  }

  #monthsPart() {
    const { say } = this.context;
    const { answer } = this.#months;
    if (answer?.months.length) return renderMonths(answer.months, say);
    return html`<p class="empty">${say.text(this.#months.whyEmpty("no_months"))}</p>`;
  }

  #sessionsPart() {
    const { say } = this.context;
    const { sessions = [], vehicles = [] } = this.#history.answer ?? {};
    if (!sessions.length) return html`<p class="empty">${say.text(this.#history.whyEmpty("no_sessions"))}</p>`;
    const chosen = vehicles.find((vehicle) => vehicle.key === this.vehicleKey);
    return html`
      <div class="row">
        <select class="grow" aria-label=${say.text("vehicle")} @change=${(/** @type {Event} */ event) => Object.assign(this, { vehicleKey: fieldOf(event).value })}>
          <option value="all">${say.text("all_vehicles")}</option>
          ${vehicles.map((item) => html`<option value=${item.key} .selected=${item === chosen}>${item.name ?? say.text("guest")}</option>`)}
        </select>
        <button class="button" @click=${this.#download}>${say.text("download")}</button>
      </div>
      <ul class="stack totals">${(chosen ? [chosen] : vehicles).map((vehicle) => renderTotals(vehicle, say))}</ul>
      ${renderSessions(chosen?.sessions ?? sessions, say)}`;
  }

  render() {
    const { context, shown } = this;
    const { text } = context.say;
    return html`
      <div class="segments" role="group" aria-label=${text("history")}>
        ${PARTS.map((part) => html`<button aria-pressed=${part === shown} @click=${() => Object.assign(this, { shown: part })}>${text(part)}</button>`)}
      </div>
      <div class="part today ${shown === "today" ? "" : "other"}">
        <energy-arbiter-day .context=${context} .timeline=${this.#history.answer?.timeline ?? []}></energy-arbiter-day>
      </div>
      <section class="card stack ${shown === "months" ? "" : "other"}" aria-labelledby="months">
        <h2 id="months">${text("months")}</h2>${this.#monthsPart()}
      </section>
      <section class="card stack ${shown === "sessions" ? "" : "other"}" aria-labelledby="sessions">
        <h2 id="sessions">${text("charging_sessions")}</h2>${this.#sessionsPart()}
      </section>`;
  }

  static styles = [
    baseStyles,
    css`
      :host { display: grid; grid-template-columns: minmax(0, 1fr); gap: 12px; }
      h3 { font-size: 14px; }
      .list { max-height: 520px; overflow-y: auto; }
      .list li { gap: 4px; padding: 8px 0; border-top: 1px solid var(--divider-color); }
      .bar { background: var(--grid); --tone: var(--sun); }
      .bar > div { border-radius: 0; }
      dl { display: grid; grid-template-columns: repeat(3, 1fr); gap: 2px 8px; }
      .totals dl { grid-template-columns: repeat(4, 1fr); }
      table { width: 100%; border-collapse: collapse; }
      th, td { padding: 6px 8px 6px 0; font-weight: 400; text-align: start; vertical-align: top; }
      td { border-top: 1px solid var(--divider-color); }
      td:nth-child(2) { min-width: 70px; overflow-wrap: anywhere; }
      :is(th, td):nth-child(n + 3) { padding: 6px 0 6px 8px; text-align: end; white-space: nowrap; font-variant-numeric: tabular-nums; }
      @container (max-width: 420px) { table { font-size: 12px; } }
      @container (max-width: 799px) { .other { display: none; } }
      @container (min-width: 800px) {
        :host { grid-template-columns: minmax(0, 1fr) minmax(0, 1fr); }
        .segments { display: none; }
        .today { grid-column: 1 / -1; }
      }
    `,
  ];
}

customElements.define("energy-arbiter-history-view", HistoryView);
