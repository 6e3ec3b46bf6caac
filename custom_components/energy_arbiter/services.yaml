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

set_plan:
  fields:
    device_id: *device
    percent:
      example: 80
      selector:
        number:
          min: 1
          max: 100
          unit_of_measurement: "%"
    energy_kwh:
      selector:
        number:
          min: 0.1
          max: 1000
          step: 0.1
          unit_of_measurement: kWh
          mode: box
    time:
      example: "07:00"
      selector:
        time:
    weekdays:
      selector:
        select:
          multiple: true
          translation_key: weekdays
          options: [mon, tue, wed, thu, fri, sat, sun]
    deadline:
      selector:
        datetime:
    below_price:
      selector:
        number:
          min: -1000
          max: 1000
          step: any
          mode: box

clear_plan:
  fields:
    device_id: *device

get_plan:
  fields:
    device_id: *device

get_sessions:
  fields:
    device_id:
      selector:
        device:
          integration: energy_arbiter
    start:
      selector:
        datetime:
    end:
      selector:
        datetime:
    limit:
      default: 100
      selector:
        number:
          min: 1
          max: 10000
          mode: box
