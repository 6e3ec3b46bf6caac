/** @import { Context, Day, Decision, Plot, Series } from "./types.js" */
import "./chart.js";
import { Poller } from "./poller.js";
import { devicesOf, fieldOf, GIVEN, takesPower, toneOf } from "./site.js";
import { baseStyles } from "./styles.js";
import { css, html, LitElement, nothing } from "./vendor/lit.js";

const EVERY_MS = 60_000;
const DRAGGING_MS = 150;
const ZOOM_S = 3600;

/** From the first minute that was recorded. @type {(day: Day, timeline: Decision[], context: Context) => Plot | undefined} */
function dayPlot({ start_s: startS, step_s: stepS, powers_w: powers }, timeline, { site, say }) {
  const devices = devicesOf(site).map((device) => ({
    key: device.key,
    label: device.name,
    tone: toneOf(site, device),
  }));
  const lines = [
    { key: "pv", label: say.text("sun"), tone: "var(--sun)" },
    { key: "grid", label: say.text("grid"), tone: "var(--grid)" },
    { key: "house", label: say.text("house"), tone: "var(--house)" },
    ...devices,
  ].filter(({ key }) => powers[key]?.some((watts) => watts != null));
  if (!lines.length) return undefined;
  const first = Math.min(...lines.map(({ key }) => powers[key].findIndex((watts) => watts != null)));
  /** @type {Series[]} */
  const series = lines.map((line) => ({
    ...line,
    shape: line.key === "pv" ? "area" : "line",
    values: powers[line.key].slice(first),
    format: say.power,
  }));
  return {
    label: say.text("power_today"),
    times_s: series[0].values.map((_, index) => startS + (first + index) * stepS),
    step_s: stepS,
    panes: [{ height: 220, unit: "kW", tick: (watts) => say.number(watts / 1000), series }],
    marks: timeline.map(({ at_s: atS, event, device }) => ({
      at_s: atS,
      shape: event,
      tone: devices.find(({ key }) => key === device)?.tone ?? "var(--sun)",
    })),
  };
}

/** Today's power by device with the decisions on it, and why each did what it did at the time that is picked. */
class DayView extends LitElement {
  static properties = {
    context: {},
    timeline: {},
    pickedS: { state: true },
    reasons: { state: true },
    span: { state: true },
    filter: { state: true },
  };

  /** @type {Poller<Day>} */
  #day = new Poller(this, "day", EVERY_MS);
  /** @type {{ of?: Day, count?: number, plot?: Plot }} */
  #drawn = {};
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;

  constructor() {
    super();
    /** @type {Context} */
    this.context = GIVEN;
    /** @type {Decision[]} */
    this.timeline = [];
    /** @type {number | undefined} */
    this.pickedS = undefined;
    /** @type {Record<string, string[]>} */
    this.reasons = {};
    /** @type {[number, number] | undefined} */
    this.span = undefined;
    this.filter = "";
  }

  willUpdate() {
    this.#day.keep(this.context);
    const { answer } = this.#day;
    if (answer === this.#drawn.of && this.timeline.length === this.#drawn.count) return;
    if (answer?.start_s !== this.#drawn.of?.start_s)
      [this.pickedS, this.span, this.reasons] = [undefined, undefined, {}];
    // The minute that was picked may have been under way.
    if (this.pickedS !== undefined) this.#pick(this.pickedS);
    this.#drawn = {
      of: answer,
      count: this.timeline.length,
      plot: answer && dayPlot(answer, this.timeline, this.context),
    };
  }

  /** @param {number} atS */
  #pick(atS) {
    this.pickedS = atS;
    if (this.span && (atS < this.span[0] || atS >= this.span[1])) this.#zoomIn();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(async () => {
      /** @type {Record<string, string[]>} */
      const reasons = await this.context.ask("reasons", { at_s: atS }).catch(() => ({}));
      // The inverters share the sun's curve.
      const inverters = devicesOf(this.context.site).filter((device) => !takesPower(device));
      const pv = inverters.flatMap(({ key, name }) => (reasons[key] ?? []).map((reason) => `${name}: ${reason}`));
      if (atS === this.pickedS) this.reasons = { ...reasons, pv };
    }, DRAGGING_MS);
  }

  #zoomIn() {
    const { times_s: times = [], step_s: stepS = 0 } = this.#drawn.plot ?? {};
    const endS = (times.at(-1) ?? 0) + stepS;
    const fromS = Math.max(Math.min((this.pickedS ?? endS) - ZOOM_S, endS - 2 * ZOOM_S), times[0]);
    this.span = [fromS, Math.min(fromS + 2 * ZOOM_S, endS)];
  }

  #chart() {
    const { say } = this.context;
    const { plot } = this.#drawn;
    if (!plot) return html`<p class="empty">${say.text(this.#day.whyEmpty("nothing_recorded"))}</p>`;
    const zoom = () => (this.span ? Object.assign(this, { span: undefined }) : this.#zoomIn());
    return html`
      <energy-arbiter-chart
        .plot=${plot} .say=${say} .span=${this.span} .pickedS=${this.pickedS} .notes=${this.reasons}
        @pick=${(/** @type {CustomEvent<number>} */ event) => this.#pick(event.detail)}
      >
        ${this.pickedS === undefined ? html`<span class="quiet">${say.text("tap_for_why")}</span>` : nothing}
        ${plot.times_s.length * plot.step_s > 2 * ZOOM_S ? html`<button class="button" @click=${zoom}>${say.text(this.span ? "whole_day" : "zoom_in")}</button>` : nothing}
      </energy-arbiter-chart>`;
  }

  /** @param {Decision} decision */
  #line({ at_s: atS, name, event, sentence }) {
    const { say } = this.context;
    const show = () => {
      this.#pick(atS - (atS % (this.#drawn.plot?.step_s ?? 1)));
      this.renderRoot.querySelector("energy-arbiter-chart")?.scrollIntoView({ block: "nearest" });
    };
    return html`
      <li class=${event} @click=${show}>
        <span class="quiet figure">${say.time(atS)}</span><i></i>
        <div><b>${name}</b> ${event === "note" ? nothing : say.text(event)}<p class="quiet">${sentence}</p></div>
      </li>`;
  }

  render() {
    const { say, site } = this.context;
    const lines = this.timeline.filter((item) => !this.filter || item.device === this.filter);
    return html`
      <section class="card stack" aria-labelledby="power"><h2 id="power">${say.text("power_today")}</h2>${this.#chart()}</section>
      <section class="card stack" aria-labelledby="timeline">
        <div class="row">
          <h2 class="grow" id="timeline">${say.text("timeline")}</h2>
          <select aria-label=${say.text("device")} @change=${(/** @type {Event} */ event) => Object.assign(this, { filter: fieldOf(event).value })}>
            <option value="">${say.text("all_devices")}</option>
            ${devicesOf(site).map((device) => html`<option value=${device.key}>${device.name}</option>`)}
          </select>
        </div>
        ${lines.length ? html`<ol tabindex="0" aria-labelledby="timeline">${lines.map((item) => this.#line(item))}</ol>` : html`<p class="empty">${say.text("no_timeline")}</p>`}
      </section>`;
  }

  static styles = [
    baseStyles,
    css`
      :host { display: grid; grid-template-columns: minmax(0, 1fr); gap: 12px; }
      @container (min-width: 800px) { :host { grid-template-columns: minmax(0, 2fr) minmax(0, 1fr); } }
      energy-arbiter-chart { scroll-margin-top: 120px; }
      select { max-width: 45%; }
      ol { max-height: 300px; overflow-y: auto; }
      li { display: grid; grid-template-columns: auto 10px minmax(0, 1fr); gap: 10px; align-items: baseline; padding: 5px 0; overflow-wrap: anywhere; cursor: pointer; }
      li i { height: 10px; border-radius: 50%; background: var(--track); }
      .started i { background: var(--success-color); }
      .stopped i { background: var(--warning-color); }
    `,
  ];
}

customElements.define("energy-arbiter-day", DayView);
