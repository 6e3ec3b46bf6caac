set_mode:
  target:
    entity:
      integration: energy_arbiter
      domain: select
  fields:
    mode:
      required: true
      example: solar
      selector:
        select:
          translation_key: mode
          options: ["off", solar, min_solar, peak_shaving, instant]

get_control_space:
  fields:
    device_id: &device
      required: true
      selector:
        device:
          integration: energy_arbiter

allocate:
  fields:
    device_id: *device
    running_mode:
      example: charge
      selector:
        select:
          custom_value: true
          options: ["off", "on", charge, discharge, hold, normal]
    power_w:
      selector:
        number:
          min: -500000
          max: 500000
          unit_of_measurement: W
          mode: box
    duration:
      selector:
        duration:
    start_time:
      selector:
        datetime:
    emergency:
      selector:
        boolean:
    update_id:
      selector:
        text:
    actuator_id:
      example: main
      selector:
        text:
    instructions:
      example: '[{"running_mode": "charge"}, {"running_mode": "hold", "start_time": "2026-06-15 14:00"}]'
      selector:
        object:

revoke_allocations:
  fields:
    device_id: *device

submit_bid:
  fields:
    name: &bidder
      required: true
      example: dehumidifier
      selector:
        text:
    curve:
      required: true
      example: '[{"price": 2, "power_w": 400}, {"price": 3, "power_w": 0}]'
      selector:
        object:
    expires_in:
      default:
        minutes: 15
      selector:
        duration:
    config_entry_id: &site
      selector:
        config_entry:
          integration: energy_arbiter

withdraw_bid:
  fields:
    name: *bidder
    config_entry_id: *site

set_grid_limit:
  fields:
    power_w:
      example: 4200
      selector:
        number:
          min: 0
          max: 1000000
          unit_of_measurement: W
          mode: box
    duration:
      selector:
        duration:
    config_entry_id: *site
