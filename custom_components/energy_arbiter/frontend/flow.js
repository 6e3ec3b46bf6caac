/** @import { Context, Device } from "./types.js" */
import { devicesOf, ICONS, powerOf, takesPower, toneOf } from "./site.js";
import { css, html } from "./vendor/lit.js";

/**
 * `downW` is the power that flows down its wire: out of a source, or into a consumer.
 * @typedef {{ tone: string, icon: string, name: string, downW: number | null, figure?: string, key?: string }} Node
 */

const FLOWING_W = 20;
const NODE_WIDTH_PX = 60;

/** @type {(node: Node, context: Context) => unknown} */
function renderNode({ tone, icon, name, downW, figure, key }, { say, open }) {
  const size = Math.abs(downW ?? 0);
  const body = html`
    <span class="disc"><ha-icon icon=${icon}></ha-icon></span>
    <span class="label"><b class="figure">${figure ?? say.power(downW)}</b><span class="quiet" title=${name}>${name}</span></span>`;
  return html`
    <li class=${size >= FLOWING_W ? "node flowing" : "node"} style="--tone: ${tone}; --width: ${Math.min(3 + size / 1500, 9)}px">
      <div class="wire ${(downW ?? 0) < 0 ? "up" : "down"}"></div>
      ${key ? html`<button class="body" tabindex="-1" @click=${() => open(key)}>${body}</button>` : html`<div class="body">${body}</div>`}
    </li>`;
}

/** @type {(context: Context) => Node[]} */
function sourcesOf({ site, say }) {
  const { grid_w: gridW, pv_w: pvW, rest_w: restW, estimated } = site.flow;
  /** Where the wire and the name say which way it goes. @param {number | null} watts */
  const unsigned = (watts) => say.power(watts && Math.abs(watts));
  /** @param {typeof estimated} name */
  const about = (name) => (estimated === name ? "≈\u00a0" : "");
  const direction = Math.abs(gridW ?? 0) < FLOWING_W ? "grid" : (gridW ?? 0) > 0 ? "import" : "export";
  const sun = { tone: "var(--sun)", icon: "mdi:white-balance-sunny", name: say.text("sun"), downW: pvW };
  const sunAndHouse = {
    tone: (restW ?? 0) < 0 ? "var(--sun)" : "var(--house)",
    icon: "mdi:home-lightning-bolt",
    name: say.text("sun_and_house"),
    downW: restW && -restW,
    figure: unsigned(restW),
  };
  const grid = { tone: "var(--grid)", icon: "mdi:transmission-tower", name: say.text(direction), downW: gridW };
  const batteries = devicesOf(site).filter((device) => device.type === "battery");
  return [
    pvW == null ? sunAndHouse : { ...sun, figure: about("sun") + say.power(pvW) },
    { ...grid, figure: about("grid") + unsigned(gridW) },
    ...batteries.map((device) => {
      const node = nodeOf(device, site);
      const name = device.level == null ? device.name : `${device.name} ${say.percent(device.level)}`;
      return { ...node, name, downW: node.downW && -node.downW, figure: unsigned(node.downW) };
    }),
  ];
}

/** @type {(device: Device, site: Context["site"]) => Node} */
const nodeOf = (device, site) => ({
  key: device.key,
  tone: toneOf(site, device),
  icon: ICONS[device.type],
  name: device.name,
  downW: powerOf(site, device),
});

/** Sources above the line and consumers below it. @param {Context} context */
export function renderFlow(context) {
  const { site, say } = context;
  const sources = sourcesOf(context);
  const house = { tone: "var(--house)", icon: "mdi:home", name: say.text("house"), downW: site.flow.house_w };
  const consumers = [
    ...(site.flow.pv_w == null ? [] : [house]),
    ...devicesOf(site)
      .filter((device) => takesPower(device) && device.type !== "battery")
      .map((device) => nodeOf(device, site)),
  ];
  const most = Math.max(sources.length, consumers.length);
  return html`
    <div class="flow" role="group" aria-label=${say.text("flow")} tabindex=${most > 5 ? 0 : -1}>
      <div style="min-width: ${most * NODE_WIDTH_PX}px">
        <ol class="sources">${sources.map((node) => renderNode(node, context))}</ol>
        <div class="bus" style="margin: 0 calc(${50 / most}% - 5px)"></div>
        <ol>${consumers.map((node) => renderNode(node, context))}</ol>
      </div>
    </div>`;
}

export const flowStyles = css`
  .flow { overflow-x: auto; }
  .flow ol { display: flex; }
  .node { flex: 1; min-width: 0; }
  .node, .node .body { display: flex; flex-direction: column; align-items: center; max-width: 100%; }
  .sources .node, .sources .node .body { flex-direction: column-reverse; }
  .label { display: grid; justify-items: center; max-width: 100%; padding: 4px 1px; text-align: center; }
  .label b { font-size: 16px; }
  .label span {
    display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 2; overflow: hidden;
    max-width: 100%; font-size: 12px; line-height: 1.2; overflow-wrap: anywhere; hyphens: auto;
  }
  .disc { display: grid; place-items: center; width: 44px; height: 44px; border-radius: 50%; background: var(--track); color: var(--secondary-text-color); }
  .flowing .disc { background: color-mix(in srgb, var(--tone) 18%, transparent); color: var(--tone); box-shadow: inset 0 0 0 2px var(--tone); }
  .bus { height: 6px; border-radius: 3px; background: var(--track); }
  .wire { position: relative; flex: none; width: 2px; height: 24px; background: var(--track); }
  .flowing .wire {
    width: var(--width);
    background: repeating-linear-gradient(var(--tone) 0 7px, color-mix(in srgb, var(--tone) 30%, transparent) 7px 12px);
    animation: travel 1.2s linear infinite;
  }
  .flowing .wire.up { animation-direction: reverse; }
  .flowing .wire::after {
    content: ""; position: absolute; left: calc(50% - 9px); bottom: 0; width: 18px; height: 10px;
    background: var(--tone); clip-path: polygon(0 0, 100% 0, 50% 100%);
  }
  .flowing .wire.up::after { top: 0; rotate: 180deg; }
  @keyframes travel { to { background-position-y: 24px; } }
`;
