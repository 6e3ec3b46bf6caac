import { css, html, nothing, svg } from "./vendor/lit.js";

const HOUR_S = 3600;
const TICKS = 6;

/** One row of bars, on its own scale, which always includes 0. */
function strip(slots, key, tone, title, format, say) {
  const values = slots.map((slot) => slot[key]).filter((value) => value != null);
  if (!values.some(Boolean)) return nothing;
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const [bottom, top] = [Math.min(least, 0), Math.max(most, 0)];
  const range = key === "price" && least !== most ? `${format(least)} – ${format(most)}` : key === "price" ? format(most) : say.text("up_to", { value: format(most) });
  return html`
    <div style="--tone: var(--${tone})">
      <div class="row"><span class="grow">${title}</span><span class="quiet figure">${range}</span></div>
      <svg viewBox="0 ${-top} ${slots.length} ${top - bottom}" preserveAspectRatio="none" role="img" aria-label="${title}: ${range}">
        ${slots.map((slot, index) => slot[key] == null ? nothing : svg`
          <rect x=${index} width="1" y=${-Math.max(slot[key], 0)} height=${Math.abs(slot[key])}>
            <title>${say.time(slot.start_s * 1000)}: ${format(slot[key])}</title>
          </rect>`)}
      </svg>
    </div>`;
}

export function renderOutlook(slots, say) {
  const strips = [
    strip(slots, "price", "grid", say.text("price"), (value) => say.money(value), say),
    strip(slots, "pv_w", "sun", say.text("pv_forecast"), say.power, say),
    strip(slots, "planned_w", "charge_point", say.text("planned"), say.power, say),
  ].filter((item) => item !== nothing);
  if (!strips.length) return html`<p class="empty">${say.text("no_outlook")}</p>`;
  const first = slots.findIndex((slot) => slot.start_s % HOUR_S === 0);
  const ticks = slots.map((slot, index) => ({ slot, index })).filter(({ index }) => (index - first) % (slots.length / TICKS) === 0);
  return html`
    <div class="outlook">
      ${strips}
      <div class="axis quiet">
        ${ticks.map(({ slot, index }) => html`<span style="left: ${(100 * index) / slots.length}%">${say.hour(slot.start_s * 1000)}</span>`)}
      </div>
    </div>`;
}

export const outlookStyles = css`
  .outlook { display: grid; gap: 10px; }
  .outlook svg { display: block; width: 100%; height: 46px; margin-top: 4px; border-bottom: 1px solid var(--divider-color); }
  .outlook rect { fill: var(--tone); fill-opacity: 0.7; shape-rendering: crispEdges; }
  .outlook rect:hover { fill-opacity: 1; }
  .axis { position: relative; height: 18px; margin-top: -10px; }
  .axis span { position: absolute; padding: 2px 0 0 4px; border-left: 1px solid var(--divider-color); white-space: nowrap; }
`;
