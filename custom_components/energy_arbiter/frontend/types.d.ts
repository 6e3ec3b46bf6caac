// What the integration's WebSocket commands answer, and the little that is used of Home Assistant.

import type english from "./languages/en.js";
import type { speaker } from "./speaker.js";

export type Texts = Record<keyof typeof english, string>;
export type TextKey = keyof Texts;
export type Say = ReturnType<typeof speaker>;

export interface EntityState {
  entity_id: string;
  state: string;
  attributes: {
    min?: number;
    max?: number;
    options?: string[];
    report?: string[];
    findings?: string[];
  };
}

export interface Failure {
  code?: string;
  message?: string;
  translation_domain?: string;
  translation_key?: string;
  translation_placeholders?: Record<string, string>;
}

export interface Hass {
  locale: { language: string; time_format: string; number_format: string };
  config: { time_zone: string; currency: string };
  themes: object;
  user: { is_admin: boolean };
  dockedSidebar: string;
  states: Record<string, EntityState | undefined>;
  connection: { subscribeMessage<T>(take: (event: T) => void, message: object): Promise<() => void> };
  callWS<T>(message: object): Promise<T>;
  callService(domain: string, name: string, data: object, target: undefined, notify: boolean): Promise<unknown>;
  loadBackendTranslation(category: string, domain: string): Promise<(key: string, figures?: object) => string>;
  hassUrl(path: string): string;
}

export type Kind = "charge_point" | "battery" | "load" | "inverter";
export type Mode = "off" | "solar" | "min_solar" | "peak_shaving" | "instant";
export type Progress = "no_car" | "overruled" | "planned" | "met" | "unreachable" | "level_unknown";
export type Entities = Record<string, string | undefined>;

export type Plan =
  | { status: "none" }
  | {
      status: Progress;
      deadline: string;
      time: string;
      weekdays: string[];
      percent: number | null;
      energy_kwh: number | null;
      reachable_kwh?: number | null;
      reachable_percent?: number | null;
      holder_device_id: string;
    };

export interface Named {
  key: string;
  device_id: string;
  name: string;
}

export interface Device extends Named {
  type: Kind;
  status: "charging" | "discharging" | "idle" | "throttled" | "free" | "connected" | "unplugged" | "on" | "off" | null;
  measured_w: number | null;
  level: number | null;
  level_unit: string;
  fill?: number | null;
  sentence: string;
  mode: Mode | null;
  modes: Mode[];
  priority: number;
  fault: string | null;
  current_a: number | null;
  phases: number | null;
  entities: Entities;
  first_until_percent?: number;
  ran_s?: number;
  plan?: Plan;
  /** Where that of its vehicle comes first, `plan` is the vehicle's. */
  own_plan?: Plan;
  vehicle?: Named | null;
  session_kwh?: number | null;
  time_left_s?: number | null;
}

export interface Vehicle extends Named {
  level: number | null;
  charge_point: string | null;
  plan: Plan;
  entities: Entities;
}

/** A vehicle or a charge point, as far as its plan goes. */
export interface Holder extends Named {
  level: number | null;
  plan: Plan;
  is_vehicle: boolean;
  entities: Entities;
}

export interface Circuit {
  name: string | null;
  limit_a: number;
  loads_a: number[];
  assumed: boolean;
}

export interface Flow {
  grid_w: number | null;
  pv_w: number | null;
  house_w: number | null;
  rest_w: number | null;
  devices_w: Record<string, number | null>;
  estimated: "grid" | "sun" | null;
}

export interface Site {
  entry_id: string;
  name: string;
  running: boolean;
  watch_only: boolean;
  watch_only_entity: string | null;
  has_inverter: boolean;
  meter_problem: "unavailable" | "not_a_number" | "unknown_unit" | "stale" | "frozen" | null;
  grid_limit_w: number | null;
  import_price: number | null;
  feed_in_price: number | null;
  flow: Flow;
  circuits: Circuit[];
  devices: Record<string, Omit<Device, "key">>;
  vehicles: Record<string, Omit<Vehicle, "key">>;
}

export interface Live {
  can_control: boolean;
  sites: Site[];
}

export interface Slot {
  start_s: number;
  price: number | null;
  guessed_price: number | null;
  sun_w: number | null;
  devices_w: Record<string, number>;
  levels: Record<string, number | null>;
}

export interface Charge {
  energy_kwh: number;
  solar_kwh: number;
  duration_s: number;
  end: string | null;
  cost: number | null;
}

export interface Preview {
  status: Exclude<Progress, "no_car"> | "no_schedule";
  deadline: string;
  charge_point: string;
  charge_point_name: string;
  mode: Mode;
  is_plugged: boolean;
  outlook: Slot[];
  short_kwh?: number;
  planned?: Charge;
  at_once?: Charge;
}

export interface Decision {
  at_s: number;
  device: string;
  name: string;
  event: "started" | "stopped" | "note";
  sentence: string;
}

export interface Session {
  start: string;
  end: string | null;
  charge_point: string | null;
  vehicle: string | null;
  energy_kwh: number | null;
  solar_percent: number | null;
  cost: number | null;
  currency: string | null;
}

export interface VehicleSessions {
  key: string;
  name: string | null;
  count: number;
  energy_kwh: number | null;
  solar_kwh: number | null;
  cost: number | null;
  unpriced: number;
  sessions: Session[];
}

export interface History {
  timeline: Decision[];
  outlook: Slot[];
  sessions: Session[];
  vehicles: VehicleSessions[];
}

export interface Day {
  start_s: number;
  step_s: number;
  powers_w: Record<string, (number | null)[]>;
}

export interface Month {
  start_s: number;
  used_kwh: number | null;
  solar_kwh: number | null;
  savings: number | null;
  charged_kwh: number | null;
  charged_solar_kwh: number | null;
  cost: number | null;
}

/** What every part of the panel and the card is given. */
export interface Context {
  hass: Hass;
  site: Site;
  say: Say;
  /** The user may only look. */
  locked: boolean;
  /** Calls an action. Resolves to why it was refused, or to nothing. */
  attempt(action: string, data: object): Promise<string | undefined>;
  /** The same, but shows a refusal itself. */
  act(action: string, data: object): Promise<void>;
  /** Sends one of the integration's commands about this site. */
  ask<T>(command: string, data?: object): Promise<T>;
  explain(error: unknown): Promise<string>;
  /** Shows a device's settings. */
  open(key: string): void;
}

export interface Series {
  key: string;
  label: string;
  /** A CSS colour. */
  tone: string;
  shape: "area" | "line" | "steps" | "dashes" | "bars";
  values: (number | null)[];
  format(value: number): string;
}

export interface Pane {
  height: number;
  unit: string;
  /** Otherwise its values decide, and 0 is always in. */
  range?: [number, number];
  tick(value: number): string;
  series: Series[];
}

export interface Mark {
  at_s: number;
  tone: string;
  shape: "started" | "stopped" | "note" | "deadline";
}

export interface Plot {
  label: string;
  times_s: number[];
  step_s: number;
  panes: Pane[];
  marks: Mark[];
  /** For each time, whether it is highlighted across all panes. */
  chosen?: boolean[];
}

export interface CardConfig {
  config_entry_id?: string;
  devices?: string[];
  show_flow?: boolean;
  show_plans?: boolean;
}

declare global {
  interface Window {
    customCards?: object[];
  }
}
