blueprint:
  name: Boost at the press of a button
  description: >-
    Runs a device at a set power for a while, with or without sun: hot water before a bath, or a
    quick top-up of the car. It replaces the device's other allocations. Afterwards the device goes
    back to its mode.
  domain: automation
  input:
    device:
      name: Device
      selector:
        device:
          integration: energy_arbiter
    button:
      name: Button
      selector:
        entity:
          domain: [input_button, button, event]
    power_w:
      name: Power
      description: For a load, one of its steps.
      selector:
        number:
          min: 10
          max: 50000
          unit_of_measurement: W
          mode: box
    duration:
      name: Duration
      default:
        minutes: 30
      selector:
        duration:

triggers:
  - trigger: state
    entity_id: !input button
    not_from: unavailable
    not_to: [unavailable, unknown]

actions:
  - action: energy_arbiter.revoke_allocations
    data:
      device_id: !input device
  - action: energy_arbiter.allocate
    data:
      device_id: !input device
      power_w: !input power_w
      duration: !input duration

mode: queued
