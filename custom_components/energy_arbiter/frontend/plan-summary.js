/** @import { Plan, Say } from "./types.js" */
import { html } from "./vendor/lit.js";

/** One line: its target, its deadline and how it stands. @type {(plan: Plan, say: Say) => unknown} */
export function planSummary(plan, say) {
  if (plan.status === "none") return say.text("plan_none");
  /** @type {(percent?: number | null, energy?: number | null) => string} */
  const show = (percent, energy) => (plan.percent == null ? say.amount(energy, "kWh") : say.percent(percent));
  const figures = { target: show(plan.percent, plan.energy_kwh), time: say.dayAndTime(plan.deadline) };
  const goal = say.text(plan.weekdays.length ? "plan_repeats" : "plan_by", figures);
  const state = say.text(`plan_${plan.status}`, { reachable: show(plan.reachable_percent, plan.reachable_kwh) });
  return html`${goal} <span class=${plan.status === "unreachable" ? "troubled" : "quiet"}>· ${state}</span>`;
}
