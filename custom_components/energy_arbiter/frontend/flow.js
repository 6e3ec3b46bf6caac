import { css, html } from "./vendor/lit.js";

export const ICONS = { charge_point: "mdi:car-electric", battery: "mdi:home-battery", load: "mdi:power-plug", inverter: "mdi:solar-power" };
const FLOWING_W = 20;
const KIND_ORDER = ["charge_point", "battery", "load", "inverter"];

/** Cars first, then by name: cards must not jump when a priority changes. */
export const devicesOf = (site) =>
  Object.entries(site.devices)
    .map(([key, device]) => ({ key, ...device }))
    .sort((a, b) => KIND_ORDER.indexOf(a.type) - KIND_ORDER.indexOf(b.type) || a.name.localeCompare(b.name));

/** An inverter is listed for its limit. It takes no power, and has no priority. */
export const takesPower = (device) => device.type !== "inverter";

/** Without a sensor, a device that runs is taken to draw what it was given. */
export const powerOf = (device) => device.measured_w ?? (device.status === "connected" ? 0 : device.allocated_w);

/** Sources above the line and consumers below it. `downW` is the power that flows down the wire. */
function node({ tone, icon, name, downW, note }, say) {
  const flowing = Math.abs(downW ?? 0) >= FLOWING_W;
  const width = Math.min(3 + Math.abs(downW ?? 0) / 1500, 9);
  return html`
    <li class=${flowing ? "node flowing" : "node"} style="--tone: var(--${tone}); --width: ${width}px">
      <div class="wire ${downW < 0 ? "up" : "down"}"></div>
      <div class="disc"><ha-icon icon=${icon}></ha-icon></div>
      <div class="label">
        <b class="figure">${say.power(downW)}</b>
        <span class="quiet clip" title=${name}>${name}${note ? ` · ${note}` : ""}</span>
      </div>
    </li>`;
}

/** With no inverter, only the balance of sun and house is known. */
function restOfHouse(site, devices, say) {
  const powers = [site.grid_w == null ? null : -site.grid_w, ...devices.map(powerOf)];
  const downW = powers.some((watts) => watts == null) ? null : powers.reduce((sum, watts) => sum + watts);
  return { tone: downW > 0 ? "sun" : "house", icon: "mdi:home-lightning-bolt", name: say.text("sun_and_house"), downW };
}

export function renderFlow(site, say) {
  const devices = devicesOf(site).filter(takesPower);
  const direction = Math.abs(site.grid_w ?? 0) < FLOWING_W ? "grid" : site.grid_w > 0 ? "import" : "export";
  const sources = [
    site.has_inverter
      ? { tone: "sun", icon: "mdi:white-balance-sunny", name: say.text("sun"), downW: site.pv_w }
      : restOfHouse(site, devices, say),
    { tone: "grid", icon: "mdi:transmission-tower", name: say.text(direction), downW: site.grid_w },
    ...devices
      .filter((device) => device.type === "battery")
      .map(({ name, measured_w: watts, level }) => ({
        tone: "battery", icon: ICONS.battery, name, downW: watts == null ? null : -watts,
        note: level != null && say.amount(Math.round(level), "%"),
      })),
  ];
  const consumers = [
    site.has_inverter && { tone: "house", icon: "mdi:home", name: say.text("house"), downW: site.house_w },
    ...devices
      .filter((device) => device.type !== "battery")
      .map((device) => ({ tone: device.type, icon: ICONS[device.type], name: device.name, downW: powerOf(device) })),
  ].filter(Boolean);
  const most = Math.max(sources.length, consumers.length);
  return html`
    <div class="flow" role="group" aria-label=${say.text("flow")} tabindex=${most > 4 ? 0 : -1}>
      <div style="min-width: ${most * 68}px">
        <ol class="sources">${sources.map((item) => node(item, say))}</ol>
        <div class="bus" style="margin: 0 calc(${50 / most}% - 5px)"></div>
        <ol>${consumers.map((item) => node(item, say))}</ol>
      </div>
    </div>`;
}

export const flowStyles = css`
  .flow { overflow-x: auto; }
  .flow ol { display: flex; }
  .node { flex: 1; min-width: 0; display: flex; flex-direction: column; align-items: center; }
  .sources .node { flex-direction: column-reverse; }
  .label { display: grid; justify-items: center; max-width: 100%; padding: 4px 2px; }
  .label b { font-size: 17px; font-weight: 500; }
  .label span { max-width: 100%; }
  .disc { display: grid; place-items: center; width: 48px; height: 48px; border-radius: 50%; background: var(--track); color: var(--secondary-text-color); }
  .flowing .disc { background: color-mix(in srgb, var(--tone) 18%, transparent); color: var(--tone); box-shadow: inset 0 0 0 2px var(--tone); }
  .bus { height: 6px; border-radius: 3px; background: var(--track); }
  .wire { position: relative; width: 2px; height: 36px; background: var(--track); }
  .flowing .wire {
    width: var(--width);
    background: repeating-linear-gradient(var(--tone) 0 7px, color-mix(in srgb, var(--tone) 30%, transparent) 7px 12px);
    animation: travel 1.8s linear infinite;
  }
  .flowing .wire.up { animation-direction: reverse; }
  .flowing .wire::after {
    content: ""; position: absolute; left: calc(50% - 9px); bottom: 0; width: 18px; height: 10px;
    background: var(--tone); clip-path: polygon(0 0, 100% 0, 50% 100%);
  }
  .flowing .wire.up::after { top: 0; rotate: 180deg; }
  @keyframes travel { to { background-position-y: 36px; } }
`;
