import { LitElement, css, html, nothing } from "./vendor/lit.js";
import { baseStyles } from "./styles.js";
import { deviceStyles } from "./device.js";

const WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/** A charge point's departure plan, and its form. The draft is kept apart from the live data. */
class PlanEditor extends LitElement {
  static properties = { device: {}, context: {}, draft: { state: true } };

  #toggle() {
    const { plan, level } = this.device;
    const inPercent = plan.status === "none" ? level != null : plan.percent != null;
    this.draft = this.draft
      ? undefined
      : {
          field: inPercent ? "percent" : "energy_kwh",
          target: plan.percent ?? plan.energy_kwh ?? (inPercent ? 80 : 20),
          time: plan.time ?? "07:00",
          weekdays: plan.weekdays ?? [],
        };
  }

  async #send(action, data) {
    const { plan, vehicle, device_id: own } = this.device;
    // An existing plan is changed where it is; a new one goes with the car, if that is known.
    const deviceId = plan.holder_device_id ?? vehicle?.device_id ?? own;
    if (await this.context.act(`energy_arbiter.${action}`, { device_id: deviceId, ...data })) {
      this.draft = undefined;
      this.renderRoot.querySelector(".summary").focus();
    }
  }

  #save(event) {
    event.preventDefault();
    const { field, target, time, weekdays } = this.draft;
    this.#send("set_plan", { [field]: Number(target), time, weekdays });
  }

  #summary() {
    const { plan } = this.device;
    const { text, amount, dayAndTime } = this.context.say;
    if (plan.status === "none") return text("plan_none");
    const show = (percent, energy) => (plan.percent == null ? amount(energy, "kWh") : amount(percent, "%"));
    const goal = text("plan_by", { target: show(plan.percent, plan.energy_kwh), time: dayAndTime(plan.deadline) });
    const state = text(`plan_${plan.status}`, { reachable: show(plan.reachable_percent, plan.reachable_kwh) });
    return html`${goal} <span class=${plan.status === "unreachable" ? "troubled" : "quiet"}>· ${state}</span>`;
  }

  #form() {
    const { text, weekday } = this.context.say;
    const { field, target, time, weekdays } = this.draft;
    const inPercent = field === "percent";
    const edit = (name) => (event) => (this.draft = { ...this.draft, [name]: event.target.value });
    const flip = (day) => {
      this.draft = { ...this.draft, weekdays: WEEKDAYS.filter((item) => weekdays.includes(item) !== (item === day)) };
    };
    return html`
      <form @submit=${this.#save}>
        <div class="row">
          <label class="grow"><span class="quiet">${text("target", { unit: inPercent ? "%" : "kWh" })}</span>
            <input type="number" required min="1" max=${inPercent ? 100 : 1000} step="any" .value=${target} @input=${edit("target")} />
          </label>
          <label class="grow"><span class="quiet">${text("ready_at")}</span>
            <input type="time" required .value=${time} @input=${edit("time")} />
          </label>
        </div>
        <div>
          <span class="quiet" id="repeat">${text("repeat")}</span>
          <div class="segments" role="group" aria-labelledby="repeat">
            ${WEEKDAYS.map((day, index) => html`
              <button type="button" aria-pressed=${weekdays.includes(day)} @click=${() => flip(day)}>${weekday(index)}</button>`)}
          </div>
        </div>
        <div class="row actions">
          ${this.device.plan.status === "none"
            ? nothing
            : html`<button type="button" class="button" @click=${() => this.#send("clear_plan")}>${text("clear")}</button>`}
          <button class="button filled">${text("save")}</button>
        </div>
      </form>`;
  }

  render() {
    const { locked } = this.context;
    if (locked && this.device.plan.status === "none") return nothing;
    return html`
      <button class="summary row" aria-expanded=${Boolean(this.draft)} ?disabled=${locked} @click=${this.#toggle}>
        <ha-icon icon="mdi:calendar-clock"></ha-icon><span class="grow">${this.#summary()}</span>
        ${locked ? nothing : html`<ha-icon icon=${this.draft ? "mdi:chevron-up" : "mdi:chevron-down"}></ha-icon>`}
      </button>
      ${this.draft ? this.#form() : nothing}`;
  }

  static styles = [baseStyles, deviceStyles, css`
    .summary { width: 100%; min-height: 36px; padding: 0; text-align: start; }
    .summary ha-icon { color: var(--secondary-text-color); }
    form { display: grid; gap: 12px; padding-top: 8px; }
    label { display: grid; }
    input { width: 100%; }
    .segments { gap: 2px; }
    .actions { justify-content: flex-end; }
  `];
}

customElements.define("energy-arbiter-plan", PlanEditor);
