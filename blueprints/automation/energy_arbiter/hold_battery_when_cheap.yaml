blueprint:
  name: Hold the battery while power is cheap
  description: >-
    Keeps a home battery from discharging while the price is below a limit, so that its energy is
    left for dearer hours. It replaces the battery's other allocations.
  domain: automation
  input:
    battery:
      name: Battery
      selector:
        device:
          integration: energy_arbiter
          model: Battery
    price:
      name: Price sensor
      selector:
        entity:
          domain: [sensor, input_number]
    limit:
      name: Hold below
      description: In the unit of the price sensor.
      selector:
        number:
          min: -1000
          max: 1000
          step: any
          mode: box

variables:
  price: !input price
  limit: !input limit

triggers:
  - trigger: state
    entity_id: !input price
    to: ~

# An unknown price is not a cheap one.
conditions:
  - condition: template
    value_template: >-
      {{ (trigger.to_state.state | float(limit) < limit)
         != (trigger.from_state is not none and trigger.from_state.state | float(limit) < limit) }}

actions:
  - action: energy_arbiter.revoke_allocations
    data:
      device_id: !input battery
  - condition: template
    value_template: "{{ states(price) | float(limit) < limit }}"
  - action: energy_arbiter.allocate
    data:
      device_id: !input battery
      running_mode: hold

mode: queued
