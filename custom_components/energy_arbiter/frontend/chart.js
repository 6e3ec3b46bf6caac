/** @import { Plot, Say, Series } from "./types.js" */
import { AXIS_PX, drawPane, MARGIN_PX } from "./plot.js";
import { GIVEN } from "./site.js";
import { baseStyles } from "./styles.js";
import { css, html, LitElement, nothing } from "./vendor/lit.js";

// A tap this near to a mark is meant for it.
const SNAP_PX = 10;

/** Panes over one time axis, with a cursor for finger, mouse and keyboard. It fires `pick` when that moves. */
class Chart extends LitElement {
  static properties = {
    plot: {},
    say: {},
    span: {},
    pickedS: {},
    notes: {},
    switchedOff: { state: true },
    width: { state: true },
  };

  /** @type {{ destroy(): void }[]} */
  #panes = [];
  #observer = new ResizeObserver(() => Object.assign(this, { width: this.clientWidth }));

  constructor() {
    super();
    /** @type {Plot} */
    this.plot = GIVEN;
    /** @type {Say} */
    this.say = GIVEN;
    /** The part that is shown, if not all. @type {[number, number] | undefined} */
    this.span = undefined;
    /** @type {number | undefined} */
    this.pickedS = undefined;
    /** By series: what is said of the picked time. @type {Record<string, string[]>} */
    this.notes = {};
    /** The keys of the series that were switched off. @type {string[]} */
    this.switchedOff = [];
    this.width = 0;
  }

  connectedCallback() {
    super.connectedCallback();
    this.#observer.observe(this);
  }

  disconnectedCallback() {
    super.disconnectedCallback();
    this.#observer.disconnect();
    this.width = 0;
  }

  /** @returns {[number, number]} */
  get #span() {
    const { times_s: times, step_s: stepS } = this.plot;
    return this.span ?? [times[0], times[0] + times.length * stepS];
  }

  /** @param {number} atS */
  #indexAt(atS) {
    const { times_s: times, step_s: stepS } = this.plot;
    return Math.min(Math.max(Math.floor((atS - times[0]) / stepS), 0), times.length - 1);
  }

  /** @param {number} atS */
  #pick(atS) {
    const pickedS = this.plot.times_s[this.#indexAt(atS)];
    if (pickedS === this.pickedS) return;
    this.pickedS = pickedS;
    this.dispatchEvent(new CustomEvent("pick", { detail: pickedS }));
  }

  /** @param {PointerEvent} event */
  #point(event) {
    if (!event.buttons) return;
    const [fromS, toS] = this.#span;
    const secondsPerPx = (toS - fromS) / (this.width - AXIS_PX - MARGIN_PX);
    const atS = Math.min(
      Math.max(fromS + (event.clientX - this.getBoundingClientRect().left - AXIS_PX) * secondsPerPx, fromS),
      toS - 1,
    );
    const [nearest] = this.plot.marks.map((mark) => mark.at_s).sort((a, b) => Math.abs(a - atS) - Math.abs(b - atS));
    const snaps = event.type === "pointerdown" && Math.abs(nearest - atS) <= SNAP_PX * secondsPerPx;
    this.#pick(snaps ? nearest : atS);
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const { step_s: stepS, marks, times_s: times } = this.plot;
    const atS = this.pickedS ?? times[this.#indexAt(Date.now() / 1000)];
    const stride = event.shiftKey ? 15 * stepS : stepS;
    const marked = marks.map((mark) => mark.at_s).sort((a, b) => a - b);
    const target = {
      ArrowLeft: atS - stride,
      ArrowRight: atS + stride,
      PageUp: marked.findLast((time) => time < atS) ?? atS,
      PageDown: marked.find((time) => time >= atS + stepS) ?? atS,
      Home: 0,
      End: Number.POSITIVE_INFINITY,
    }[event.key];
    if (target === undefined) return;
    event.preventDefault();
    this.#pick(target);
  }

  /** @param {import("lit").PropertyValues} changed */
  updated(changed) {
    if (!["plot", "say", "span", "switchedOff", "width"].some((name) => changed.has(name))) return;
    for (const pane of this.#panes.splice(0)) pane.destroy();
    if (!this.width) return;
    const panes = this.plot.panes.map((pane) => ({
      ...pane,
      series: pane.series.filter(({ key }) => !this.switchedOff.includes(key)),
    }));
    const hosts = /** @type {NodeListOf<HTMLElement>} */ (this.renderRoot.querySelectorAll(".pane"));
    const view = { say: this.say, span: this.#span };
    this.#panes = panes.map((pane, index) => drawPane(hosts[index], { ...this.plot, panes }, pane, view));
  }

  /** @type {(series: Series, value: number | null) => unknown} */
  #entry({ key, label, tone, format }, value) {
    const isShown = !this.switchedOff.includes(key);
    const flip = () => {
      this.switchedOff = isShown ? [...this.switchedOff, key] : this.switchedOff.filter((other) => other !== key);
    };
    const notes = this.notes[key] ?? [];
    return html`
      <li class=${notes.length ? "noted" : ""}>
        <button class="row" aria-pressed=${isShown} style="--tone: ${tone}" @click=${flip}>
          <i></i><span class="clip">${label}</span><b class="figure">${value == null ? "–" : format(value)}</b>
        </button>
        ${notes.map((note) => html`<p class="quiet wrap">${note}</p>`)}
      </li>`;
  }

  render() {
    const { plot, say } = this;
    const index = this.#indexAt(this.pickedS ?? Date.now() / 1000);
    const atS = plot.times_s[index];
    const [fromS, toS] = this.#span;
    const share = (atS + plot.step_s / 2 - fromS) / (toS - fromS);
    const all = plot.panes.flatMap((pane) => pane.series);
    const spoken = all.flatMap(({ label, values, format }) => {
      const value = values[index];
      return value == null ? [] : [`${label} ${format(value)}`];
    });
    return html`
      <div
        class="panes" role="slider" tabindex="0" aria-label=${plot.label} aria-valuemin="0" aria-valuemax=${plot.times_s.length - 1}
        aria-valuenow=${index} aria-valuetext=${[say.dayAndTime(atS), ...spoken].join(", ")}
        @pointerdown=${this.#point} @pointermove=${this.#point} @keydown=${this.#press}
      >
        ${plot.panes.map((pane) => html`<span class="quiet unit">${pane.unit}</span><div class="pane" style="height: ${pane.height}px"></div>`)}
        ${
          this.pickedS === undefined || share < 0 || share > 1
            ? nothing
            : html`<div class="cursor" style="left: calc(${AXIS_PX}px + ${share} * (100% - ${AXIS_PX + MARGIN_PX}px))"></div>`
        }
      </div>
      <p class="row"><b class="grow">${say.dayAndTime(atS)}</b><slot></slot></p>
      <ul>${all.map((series) => this.#entry(series, series.values[index]))}</ul>`;
  }

  static styles = [
    baseStyles,
    css`
      .panes { position: relative; touch-action: pan-y; cursor: crosshair; user-select: none; }
      .pane { overflow: hidden; }
      .unit { display: block; height: 10px; font-size: 11px; line-height: 1; }
      .cursor { position: absolute; top: 10px; bottom: 22px; width: 1px; background: var(--primary-text-color); pointer-events: none; }
      .u-wrap, canvas { position: relative; }
      .u-over, .u-under, .u-axis { position: absolute; }
      canvas { display: block; width: 100%; height: 100%; }
      p.row { min-height: 32px; }
      ul { display: grid; grid-template-columns: repeat(auto-fill, minmax(140px, 1fr)); gap: 0 16px; font-size: 13px; }
      .noted { grid-column: 1 / -1; }
      .noted p { margin: -4px 0 4px 16px; }
      li button { gap: 6px; max-width: 100%; min-height: 28px; }
      li i { flex: none; width: 10px; height: 10px; border-radius: 50%; border: 2px solid var(--tone); }
      [aria-pressed="true"] i { background: var(--tone); }
    `,
  ];
}

customElements.define("energy-arbiter-chart", Chart);
