/** @import { Context, Holder, Plot, Preview, Say, TextKey } from "./types.js" */
import "./chart.js";
import { outlookPlot } from "./outlook.js";
import { fieldOf, GIVEN } from "./site.js";
import { parseNumber } from "./speaker.js";
import { baseStyles } from "./styles.js";
import { css, html, LitElement, nothing } from "./vendor/lit.js";

/** @typedef {{ unit: "%" | "kWh", target: string, day: string, time: string, weekdays: string[] }} Draft */

const WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const DAY_MS = 86_400_000;
const RANGES = { "%": [1, 100], kWh: [0.1, 1000] };
const DEFAULT_TARGETS = { "%": "80", kWh: "20" };
const TYPING_MS = 300;
const REFRESH_MS = 60_000;

/** Today by the clock of the house, and the days up to a week ahead. @param {Say} say */
function comingDays(say) {
  const noon = Date.parse(`${say.isoDay(Date.now() / 1000)}T12:00Z`);
  return Array.from({ length: 8 }, (_, ahead) => new Date(noon + ahead * DAY_MS).toISOString().slice(0, 10));
}

/** @type {(holder: Holder, say: Say) => Draft} */
function draftOf({ plan, level }, say) {
  const [today, tomorrow] = comingDays(say);
  /** The next day on which it is this time. @param {string} time */
  const nextDay = (time) => (say.isoTime(Date.now() / 1000) < time ? today : tomorrow);
  if (plan.status === "none") {
    const unit = level == null ? "kWh" : "%";
    return { unit, target: DEFAULT_TARGETS[unit], day: nextDay("07:00"), time: "07:00", weekdays: [] };
  }
  const isLate = Date.parse(plan.deadline) <= Date.now();
  return {
    unit: plan.percent == null ? "kWh" : "%",
    target: say.plain(plan.percent ?? plan.energy_kwh ?? 0),
    day: isLate ? nextDay(plan.time) : say.isoDay(plan.deadline),
    time: plan.time,
    weekdays: plan.weekdays,
  };
}

/** A plan's form, with what it would do and cost. It fires `done` when it has been saved, cleared or left. */
class PlanEditor extends LitElement {
  static properties = {
    holder: {},
    context: {},
    draft: { state: true },
    preview: { state: true },
    problem: { state: true },
  };

  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;
  /** @type {Plot | undefined} */
  #plot;
  /** The draft that the preview is of. @type {Draft | undefined} */
  #previewed;

  constructor() {
    super();
    /** @type {Holder} */
    this.holder = GIVEN;
    /** @type {Context} */
    this.context = GIVEN;
    /** @type {Draft} */
    this.draft = GIVEN;
    /** @type {Preview | undefined} */
    this.preview = undefined;
    /** @type {string | undefined} */
    this.problem = undefined;
  }

  disconnectedCallback() {
    super.disconnectedCallback();
    clearTimeout(this.#timer);
  }

  willUpdate() {
    if (!this.draft) this.#edit(draftOf(this.holder, this.context.say));
  }

  /** @param {Partial<Draft>} changes */
  #edit(changes) {
    this.draft = { ...this.draft, ...changes };
    this.#askIn(TYPING_MS);
  }

  /** @param {number} delayMs */
  #askIn(delayMs) {
    clearTimeout(this.#timer);
    if (this.isConnected) this.#timer = setTimeout(() => this.#ask(), delayMs);
  }

  /** The fields of the action `set_plan`, or what is wrong with the form. */
  get #fields() {
    const { say } = this.context;
    const { unit, target, day, time, weekdays } = this.draft;
    const [lowest, highest] = RANGES[unit];
    const value = parseNumber(target);
    if (!(value >= lowest && value <= highest)) {
      return say.text("out_of_range", { lowest: say.plain(lowest), highest: say.amount(highest, unit) });
    }
    if (!time) return say.text("no_time");
    const when = weekdays.length ? { time, weekdays } : { deadline: `${day} ${time}` };
    return { [unit === "%" ? "percent" : "energy_kwh"]: value, ...when };
  }

  async #ask() {
    const { draft, context } = this;
    const plan = this.#fields;
    /** @type {Preview | string} */
    const answer =
      typeof plan === "string"
        ? plan
        : await context.ask("preview_plan", { device_id: this.holder.device_id, plan }).catch(context.explain);
    if (draft !== this.draft) return;
    this.#previewed = draft;
    [this.preview, this.problem] = typeof answer === "string" ? [undefined, answer] : [answer, undefined];
    const { preview } = this;
    this.#plot =
      preview && outlookPlot(preview.outlook, context, [Date.parse(preview.deadline) / 1000], preview.charge_point);
    this.requestUpdate();
    this.#askIn(REFRESH_MS);
  }

  #leave() {
    this.dispatchEvent(new Event("done"));
  }

  /** @type {(action: string, data: object) => Promise<void>} */
  async #send(action, data) {
    this.problem = await this.context.attempt(`energy_arbiter.${action}`, {
      device_id: this.holder.device_id,
      ...data,
    });
    if (!this.problem) this.#leave();
  }

  /** @param {SubmitEvent} event */
  #save(event) {
    event.preventDefault();
    const fields = this.#fields;
    if (typeof fields === "string") this.problem = fields;
    else this.#send("set_plan", fields);
  }

  /** The action `clear_plan` would turn charging when cheap off too. */
  async #clear() {
    const entityId = this.holder.entities.plan;
    if (!entityId) return this.#send("clear_plan", {});
    this.problem = await this.context.attempt("select.select_option", { entity_id: entityId, option: "off" });
    if (!this.problem) this.#leave();
  }

  #form() {
    const { say } = this.context;
    const { text } = say;
    const { unit, target, day, time, weekdays } = this.draft;
    /** @type {(name: keyof Draft) => (event: Event) => void} */
    const edit = (name) => (event) => this.#edit({ [name]: fieldOf(event).value });
    /** @param {Event} event */
    const changeUnit = (event) => {
      const chosen = fieldOf(event).value === "%" ? "%" : "kWh";
      this.#edit({ unit: chosen, target: DEFAULT_TARGETS[chosen] });
    };
    /** @param {string} name */
    const flip = (name) =>
      this.#edit({ weekdays: WEEKDAYS.filter((item) => weekdays.includes(item) !== (item === name)) });
    const days = comingDays(say).filter((item, ahead) => ahead < 7 || item === day);
    const dayNames = [text("today"), text("tomorrow")];
    const units = this.holder.is_vehicle || this.holder.level != null || unit === "%" ? ["%", "kWh"] : ["kWh"];
    return html`
      <div class="fields">
        <label><span class="quiet">${text("target")}</span><input inputmode="decimal" autocomplete="off" .value=${target} @input=${edit("target")} /></label>
        <label><span class="quiet">${text("unit")}</span>
          <select @change=${changeUnit}>${units.map((item) => html`<option ?selected=${item === unit}>${item}</option>`)}</select>
        </label>
        <label><span class="quiet">${text("day")}</span>
          ${
            weekdays.length
              ? html`<select disabled><option>${text("as_below")}</option></select>`
              : html`
                <select @change=${edit("day")}>
                  ${days.map((item, ahead) => html`<option value=${item} .selected=${item === day}>${dayNames[ahead] ?? say.calendarDay(item)}</option>`)}
                </select>`
          }
        </label>
        <label><span class="quiet">${text("ready_at")}</span><input type="time" .value=${time} @input=${edit("time")} /></label>
      </div>
      <div>
        <span class="quiet" id="repeat">${text("repeat")}</span>
        <div class="segments" role="group" aria-labelledby="repeat">
          ${WEEKDAYS.map((name, index) => html`<button type="button" aria-pressed=${weekdays.includes(name)} @click=${() => flip(name)}>${say.weekday(index)}</button>`)}
        </div>
      </div>`;
  }

  /** @param {Preview} preview */
  #verdict(preview) {
    const { say } = this.context;
    const { planned, at_once: atOnce, status, mode } = preview;
    const figures = { name: preview.charge_point_name, short: say.amount(preview.short_kwh, "kWh") };
    /** @type {(TextKey | false)[]} */
    const warnings = [
      mode === "off" && status !== "met" ? "preview_off" : status !== "planned" && `preview_${status}`,
      mode === "instant" && "preview_instant",
    ];
    /** @type {(key: TextKey, value: string) => unknown} */
    const item = (key, value) =>
      html`<div><dt class="quiet">${say.text(key)}</dt><dd><b class="figure">${value}</b></dd></div>`;
    return html`
      <dl>
        ${item("deadline", say.dayAndTime(preview.deadline))}
        ${
          planned && atOnce && planned.energy_kwh
            ? [
                item("energy", say.amount(planned.energy_kwh, "kWh")),
                item("charging_time", say.duration(planned.duration_s)),
                item("solar", say.percent((100 * planned.solar_kwh) / planned.energy_kwh)),
                planned.cost == null
                  ? nothing
                  : [item("cost", say.money(planned.cost)), item("cost_at_once", say.money(atOnce.cost))],
              ]
            : nothing
        }
      </dl>
      ${warnings.map((key) => (key ? html`<p class=${status === "met" ? "" : "troubled"}>${say.text(key, figures)}</p>` : nothing))}
      ${preview.is_plugged ? nothing : html`<p class="quiet">${say.text("preview_unplugged", figures)}</p>`}`;
  }

  render() {
    const { say } = this.context;
    const { preview, problem } = this;
    const isOutdated = this.#previewed !== this.draft;
    return html`
      <form @submit=${this.#save}>
        <div class="stack">
          ${this.#form()}
          <div class="stack preview" role="status" aria-label=${say.text("preview")} aria-busy=${isOutdated}>${preview ? this.#verdict(preview) : nothing}</div>
          ${problem ? html`<p class="troubled" role="alert">${problem}</p>` : nothing}
        </div>
        <div class="preview" aria-busy=${isOutdated}>
          ${this.#plot ? html`<energy-arbiter-chart .plot=${this.#plot} .say=${say}></energy-arbiter-chart>` : nothing}
        </div>
        <div class="row actions">
          ${this.holder.plan.status === "none" ? nothing : html`<button type="button" class="button" @click=${this.#clear}>${say.text("clear")}</button>`}
          <span class="grow"></span>
          <button type="button" class="button" @click=${this.#leave}>${say.text("cancel")}</button>
          <button class="button filled">${say.text("save")}</button>
        </div>
      </form>`;
  }

  static styles = [
    baseStyles,
    css`
      form { display: grid; grid-template-columns: minmax(0, 1fr); gap: 8px 24px; }
      .stack { gap: 8px; }
      .fields { display: grid; grid-template-columns: 1fr 1fr; gap: 6px 12px; }
      label { display: grid; grid-template-columns: minmax(0, 1fr); min-width: 0; }
      dl { display: grid; grid-template-columns: repeat(3, auto); gap: 4px 8px; }
      .preview[aria-busy="true"] { opacity: 0.5; }
      .actions { position: sticky; bottom: 0; flex-wrap: wrap; gap: 0; padding: 6px 0; background: var(--surface); }
      @container (min-width: 800px) {
        form { grid-template-columns: 360px minmax(0, 1fr); }
        .actions { grid-column: 1 / -1; }
      }
    `,
  ];
}

customElements.define("energy-arbiter-plan", PlanEditor);
