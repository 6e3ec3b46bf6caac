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
