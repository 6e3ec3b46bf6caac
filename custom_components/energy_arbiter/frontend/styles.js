import { css } from "./vendor/lit.js";

export const baseStyles = css`
  :host {
    display: block;
    color: var(--primary-text-color);
    --sun: var(--energy-solar-color, #ff9800);
    --inverter: var(--sun);
    --grid: var(--energy-grid-consumption-color, #488fc2);
    --battery: var(--energy-battery-out-color, #4db6ac);
    --battery-1: #00838f;
    --house: var(--secondary-text-color);
    --charge_point: var(--success-color, #43a047);
    --charge_point-1: #a4b42b;
    --charge_point-2: #8d6e63;
    --load: var(--energy-grid-return-color, #8353d1);
    --load-1: #e0609a;
    --load-2: #d8553c;
    --track: color-mix(in srgb, var(--primary-text-color) 10%, transparent);
    --surface: var(--ha-card-background, var(--card-background-color));
  }
  * { box-sizing: border-box; }
  h2, h3, p, ol, ul, dl, dd { margin: 0; padding: 0; }
  h2, h3 { font-size: 16px; font-weight: 500; }
  b { font-weight: 500; }
  ol, ul { list-style: none; }
  button, input, select { font: inherit; color: inherit; }
  button { padding: 0; border: 0; background: none; text-align: start; cursor: pointer; }
  button:disabled { cursor: default; }
  input:not([type="range"], [type="checkbox"]), select {
    min-width: 0; min-height: 40px; padding: 0 10px; border: 1px solid var(--divider-color); border-radius: 8px;
    background: var(--card-background-color);
  }
  input[type="checkbox"] {
    appearance: none; flex: none; width: 42px; height: 24px; margin: 0; border-radius: 12px; cursor: pointer;
    background: radial-gradient(circle, #fff 8px, transparent 9px) left / 24px no-repeat var(--disabled-text-color);
    transition: background-position 0.15s;
  }
  input[type="checkbox"]:checked { background-position: right; background-color: var(--primary-color); }
  input:disabled, select:disabled { opacity: 0.6; cursor: default; }
  :focus-visible { outline: 2px solid var(--primary-color); outline-offset: 2px; }
  .quiet { color: var(--secondary-text-color); font-size: 13px; }
  .troubled { color: var(--error-color); }
  .figure { font-variant-numeric: tabular-nums; white-space: nowrap; }
  .clip { min-width: 0; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
  .wrap { overflow-wrap: anywhere; }
  .row { display: flex; align-items: center; gap: 12px; }
  .grow { flex: 1; min-width: 0; }
  .stack { display: grid; grid-template-columns: minmax(0, 1fr); gap: 12px; align-content: start; }
  .card {
    padding: 14px 16px; background: var(--surface);
    border: 1px solid var(--ha-card-border-color, var(--divider-color)); border-radius: var(--ha-card-border-radius, 12px);
  }
  .empty { display: grid; justify-items: center; gap: 12px; padding: 20px 8px; text-align: center; color: var(--secondary-text-color); }
  .button {
    display: inline-flex; align-items: center; min-height: 36px; padding: 0 14px; border-radius: 18px;
    color: var(--primary-color); font-weight: 500; text-decoration: none; white-space: nowrap;
  }
  .button:hover { background: var(--track); }
  .button.filled { background: var(--primary-color); color: var(--text-primary-color); }
  .button:disabled { opacity: 0.5; }
  .icon-button { display: grid; place-items: center; width: 40px; height: 40px; flex: none; border-radius: 50%; color: inherit; }
  .icon-button:hover:not(:disabled) { background: var(--track); }
  .icon-button:disabled, .icon-button[aria-disabled="true"] { opacity: 0.3; }
  .bar { height: 8px; border-radius: 4px; background: var(--track); overflow: hidden; }
  .bar > div { height: 100%; border-radius: 4px; background: var(--tone); transition: width 0.6s; }
  .segments { display: flex; gap: 2px; padding: 3px; border-radius: 22px; background: var(--track); }
  .segments button { flex: auto; min-height: 36px; padding: 0 4px; border-radius: 18px; font-size: 13px; line-height: 1.1; text-align: center; }
  .segments button:hover:not(:disabled) { background: var(--track); }
  .segments button[aria-pressed="true"], .segments button[aria-pressed="true"]:hover:not(:disabled) {
    background: var(--primary-text-color); color: var(--card-background-color); font-weight: 500;
  }
  .segments button:disabled:not([aria-pressed="true"]) { color: var(--disabled-text-color); }
  .setting { display: flex; align-items: center; gap: 12px; min-height: 44px; }
  .setting select { max-width: 55%; }
  .setting small { display: block; color: var(--secondary-text-color); font-size: 12px; line-height: 1.3; }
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
