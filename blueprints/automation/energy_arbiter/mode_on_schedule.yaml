blueprint:
  name: Switch a mode on a schedule
  description: >-
    Puts a charge point or load into one mode while a schedule is on, and into another when it
    ends. For example, Instant during a cheap night tariff and Solar by day.
  domain: automation
  input:
    device:
      name: Charge point or load
      selector:
        device:
          integration: energy_arbiter
    schedule:
      name: Schedule
      description: A schedule, or anything else that is on or off.
      selector:
        entity:
          domain: [schedule, binary_sensor, input_boolean]
    mode_during:
      name: Mode while it is on
      default: instant
      selector: &modes
        select:
          options: ["off", solar, min_solar, peak_shaving, instant]
    mode_after:
      name: Mode while it is off
      default: solar
      selector: *modes

variables:
  mode_during: !input mode_during
  mode_after: !input mode_after

triggers:
  - trigger: state
    entity_id: !input schedule
    to: ["on", "off"]

actions:
  - action: energy_arbiter.set_mode
    target:
      device_id: !input device
    data:
      mode: "{{ mode_during if trigger.to_state.state == 'on' else mode_after }}"

mode: queued
