import { css } from "./vendor/lit.js";

export const baseStyles = css`
  :host {
    display: block;
    color: var(--primary-text-color);
    --sun: var(--energy-solar-color, #ff9800);
    --inverter: var(--sun);
    --grid: var(--energy-grid-consumption-color, #488fc2);
    --battery: var(--energy-battery-out-color, #4db6ac);
    --house: var(--secondary-text-color);
    --charge_point: var(--success-color, #43a047);
    --load: var(--energy-grid-return-color, #8353d1);
    --track: color-mix(in srgb, var(--primary-text-color) 10%, transparent);
  }
  * { box-sizing: border-box; }
  h2, h3, p, ol { margin: 0; padding: 0; }
  h2, h3 { font-size: 16px; font-weight: 500; }
  ol { list-style: none; }
  button, input, select { font: inherit; color: inherit; }
  button { border: 0; background: none; cursor: pointer; }
  button:disabled { cursor: default; }
  input, select {
    min-height: 40px; padding: 0 10px; border: 1px solid var(--divider-color); border-radius: 8px;
    background: var(--card-background-color);
  }
  :focus-visible { outline: 2px solid var(--primary-color); outline-offset: 2px; }
  .quiet { color: var(--secondary-text-color); font-size: 13px; }
  .figure { font-variant-numeric: tabular-nums; white-space: nowrap; }
  .clip { min-width: 0; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
  .row { display: flex; align-items: center; gap: 12px; }
  .grow { flex: 1; min-width: 0; }
  .empty { display: grid; justify-items: center; gap: 12px; padding: 20px 8px; text-align: center; color: var(--secondary-text-color); }
  .button {
    display: inline-flex; align-items: center; min-height: 36px; padding: 0 14px; border-radius: 18px;
    color: var(--primary-color); font-weight: 500; text-decoration: none; white-space: nowrap;
  }
  .button:hover { background: var(--track); }
  .button.filled { background: var(--primary-color); color: var(--text-primary-color); }
  .icon-button { display: grid; place-items: center; width: 40px; height: 40px; flex: none; border-radius: 50%; color: inherit; }
  .icon-button:hover:not(:disabled) { background: var(--track); }
  .icon-button:disabled, .icon-button[aria-disabled="true"] { opacity: 0.3; }
  .bar { height: 8px; border-radius: 4px; background: var(--track); overflow: hidden; }
  .bar > div { height: 100%; border-radius: 4px; background: var(--tone); transition: width 0.6s; }
  .notice {
    display: flex; flex-wrap: wrap; justify-content: flex-end; align-items: center; gap: 0 12px; min-height: 48px; padding: 6px 14px; border-radius: 12px;
    background: color-mix(in srgb, var(--tone) 16%, var(--card-background-color));
  }
  .notice span { flex: 1 1 200px; padding: 4px 0; overflow-wrap: anywhere; }
  .notice ha-icon { color: var(--tone); }
  .error { --tone: var(--error-color); }
  .warning { --tone: var(--warning-color); }
  .info { --tone: var(--info-color); }
  @media (prefers-reduced-motion: reduce) { *, *::after { animation: none !important; transition: none !important; } }
`;
