/** @import { Context, Device } from "./types.js" */
import { devicesOf, GIVEN, ICONS, takesPower, toneOf } from "./site.js";
import { baseStyles } from "./styles.js";
import { css, html, LitElement, repeat } from "./vendor/lit.js";

const LOWEST = 1;
const HIGHEST = 10;

/**
 * One move joins the next device's priority, and another passes it. 0 if there is nowhere to go.
 * @type {(device: Device, devices: Device[], step: number) => number}
 */
function nextPriority(device, devices, step) {
  const others = devices.filter((other) => other !== device).map((other) => other.priority * step);
  const own = device.priority * step;
  if (others.includes(own)) return device.priority + step;
  const ahead = others.filter((priority) => priority > own);
  return ahead.length ? Math.min(...ahead) * step : 0;
}

class Priorities extends LitElement {
  static properties = { context: {} };

  constructor() {
    super();
    /** @type {Context} */
    this.context = GIVEN;
  }

  /** A row that moves is taken out of the page for a moment, which would lose its focus. @param {import("lit").PropertyValues} changed */
  update(changed) {
    const focused = this.shadowRoot?.activeElement;
    super.update(changed);
    if (focused instanceof HTMLElement && focused !== this.shadowRoot?.activeElement) focused.focus();
  }

  render() {
    const { site, say, act, locked } = this.context;
    const devices = devicesOf(site).filter(takesPower);
    /** @type {(device: Device, step: number) => unknown} */
    const move = (device, step) => {
      const value = nextPriority(device, devices, step);
      const isPossible = value >= LOWEST && value <= HIGHEST && device.entities.priority;
      const click = () => isPossible && act("number.set_value", { entity_id: device.entities.priority, value });
      // Not `disabled` at the ends, which would take the keyboard's focus away.
      return html`
        <button class="icon-button" aria-label=${say.text(step > 0 ? "raise" : "lower", device)} aria-disabled=${!isPossible} ?disabled=${locked} @click=${click}>
          <ha-icon icon=${step > 0 ? "mdi:arrow-up" : "mdi:arrow-down"}></ha-icon>
        </button>`;
    };
    /** @type {(device: Device, rank: unknown, range: "up_to" | "above") => unknown} */
    const name = (device, rank, range) => html`
      <span class="rank figure">${rank}</span>
      <ha-icon icon=${ICONS[device.type]} style="color: ${toneOf(site, device)}"></ha-icon>
      <span class="grow clip">
        ${device.name}
        <span class="quiet">${device.first_until_percent ? say.text(range, { value: say.percent(device.first_until_percent) }) : ""}</span>
      </span>`;
    return html`
      <p class="quiet">${say.text("priorities_hint")}</p>
      <ol>
        ${devices.filter((device) => device.first_until_percent).map((device) => html`<li class="row">${name(device, "★", "up_to")}</li>`)}
        ${repeat(
          devices.toSorted((a, b) => b.priority - a.priority),
          (device) => device.key,
          (device) =>
            html`<li class="row">${name(device, device.priority, "above")} ${move(device, 1)} ${move(device, -1)}</li>`,
        )}
      </ol>`;
  }

  static styles = [
    baseStyles,
    css`
      .row { gap: 8px; min-height: 40px; }
      .rank { flex: none; width: 24px; line-height: 24px; border-radius: 12px; background: var(--track); text-align: center; font-size: 13px; }
    `,
  ];
}

customElements.define("energy-arbiter-priorities", Priorities);
